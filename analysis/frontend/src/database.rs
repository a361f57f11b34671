//! Files as salsa inputs: the editor's texts, laid over what is on disk.

use std::fs::Metadata;
use std::io;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::SystemTime;

use rustc_hash::FxHashMap;
use salsa::Setter;
use stoklaim_syntax::Parse;

use crate::project::reparse;

/// A source text. Two paths that lead to the same place give the same file.
#[salsa::input(debug)]
pub struct File {
    #[returns(deref)]
    pub(crate) path: PathBuf,
    pub(crate) contents: Result<Arc<str>, Unreadable>,
    /// An expression from the command line.
    #[returns(copy)]
    pub(crate) is_argument: bool,
    /// The tree of the contents, where an edit could take most of it from the tree before. A query
    /// cannot see its own earlier result, so the tree is set together with the text.
    #[default]
    pub(crate) edited_tree: Option<Parse>,
}

impl File {
    pub(crate) fn text(self, db: &dyn Db) -> &str {
        self.contents(db).as_deref().unwrap_or_default()
    }

    /// The last part of the path, for messages.
    pub(crate) fn short_name(self, db: &dyn Db) -> String {
        self.path(db).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Unreadable {
    pub(crate) kind: io::ErrorKind,
    pub(crate) reason: String,
}

/// Changes whenever a known path comes to lead to another file.
#[salsa::input]
struct Links {
    #[returns(copy)]
    generation: u64,
}

#[salsa::db]
pub(crate) trait Db: salsa::Database {
    fn resolve(&self, path: &Path) -> File;
}

/// All the texts and what is known about them.
#[salsa::db]
#[derive(Clone, Default)]
pub struct Database {
    storage: salsa::Storage<Self>,
    registry: Arc<Mutex<Registry>>,
    links: Arc<OnceLock<Links>>,
}

#[derive(Default)]
struct Registry {
    /// Where each path that was asked for led.
    aliases: FxHashMap<PathBuf, PathBuf>,
    files: FxHashMap<PathBuf, Entry>,
    arguments: FxHashMap<(String, String), File>,
}

#[derive(Clone, Copy)]
struct Entry {
    file: File,
    /// How the disk looked when it was read; `None` while the editor has it open.
    stamp: Option<Stamp>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp(Option<(Option<SystemTime>, u64, Identity)>);

impl Stamp {
    fn of(path: &Path) -> Stamp {
        let metadata = std::fs::metadata(path).ok();
        Stamp(metadata.map(|it| (it.modified().ok(), it.len(), identity(&it))))
    }
}

/// What tells a file from another of the same size and time, as `cp -p` or an archive leaves one.
#[cfg(unix)]
type Identity = (u64, i64, i64);
#[cfg(not(unix))]
type Identity = Option<SystemTime>;

#[cfg(unix)]
fn identity(metadata: &Metadata) -> Identity {
    use std::os::unix::fs::MetadataExt;
    (metadata.ino(), metadata.ctime(), metadata.ctime_nsec())
}

#[cfg(not(unix))]
fn identity(metadata: &Metadata) -> Identity {
    metadata.created().ok()
}

#[salsa::db]
impl salsa::Database for Database {}

#[salsa::db]
impl Db for Database {
    fn resolve(&self, path: &Path) -> File {
        self.links().generation(self);
        self.file(path)
    }
}

impl Database {
    /// The file at `path`, read from disk on first use. It need not exist.
    pub fn file(&self, path: &Path) -> File {
        let path = self.locate(path);
        let mut registry = self.registry();
        let entry = registry.files.entry(path).or_insert_with_key(|path| {
            let stamp = Some(Stamp::of(path));
            Entry { file: File::new(self, path.clone(), read(path), false), stamp }
        });
        entry.file
    }

    /// Puts `text` in the place of whatever is on disk at `path`.
    pub fn open(&mut self, path: &Path, text: &str) -> File {
        let path = self.locate(path);
        let Some(known) = self.registry().files.get(&path).copied() else {
            return self.open_new(path, text, None);
        };
        let file = known.file;
        self.registry().files.insert(path, Entry { file, stamp: None });
        let is_edit = known.stamp.is_none() && text != file.text(self);
        let tree = if is_edit { reparse(self, file, text) } else { None };
        self.set(file, Ok(text.into()), tree);
        file
    }

    /// Opens a file that is not known yet, at its canonical path.
    pub(crate) fn open_new(&self, path: PathBuf, text: &str, tree: Option<Parse>) -> File {
        let file = File::builder(path.clone(), Ok(text.into()), false).edited_tree(tree).new(self);
        self.registry().files.insert(path, Entry { file, stamp: None });
        file
    }

    /// Goes back to what is on disk.
    pub fn close(&mut self, file: File) {
        self.reload(file);
    }

    /// Reads again every file that changed on disk and is not open. Returns whether anything
    /// differs.
    pub fn refresh(&mut self) -> bool {
        let moved = self.moved_aliases();
        let mut changed = !moved.is_empty();
        if changed {
            let links = self.links();
            let next = links.generation(self) + 1;
            links.set_generation(self).to(next);
            self.registry().aliases.extend(moved);
        }
        for file in self.touched_files() {
            changed |= self.reload(file);
        }
        changed
    }

    /// Reads a file again, however unchanged it looks, unless it is open. Returns whether it
    /// differs.
    pub fn reread(&mut self, file: File) -> bool {
        let entry = self.registry().files.get(file.path(self)).copied();
        entry.is_some_and(|entry| entry.stamp.is_some()) && self.reload(file)
    }

    /// Frees the results that the last edit replaced, which the next edit would otherwise have to
    /// do first.
    pub fn tidy(&mut self) {
        salsa::Database::trigger_lru_eviction(self);
    }

    /// Every readable file that has been asked for, in the order of their paths.
    pub fn files(&self) -> Vec<File> {
        let mut files: Vec<File> = self.registry().files.values().map(|entry| entry.file).collect();
        files.retain(|file| file.contents(self).is_ok());
        files.sort_by_key(|file| file.path(self));
        files
    }

    /// The canonical path, or a label such as `<formula 1>`.
    pub fn path(&self, file: File) -> &Path {
        file.path(self)
    }

    /// Empty if the file cannot be read.
    pub fn text(&self, file: File) -> &str {
        file.text(self)
    }

    pub fn read_error(&self, file: File) -> Option<&str> {
        file.contents(self).as_ref().err().map(|error| error.reason.as_str())
    }

    /// Whether the text came from `--formula` or `--const`.
    pub fn is_argument(&self, file: File) -> bool {
        file.is_argument(self)
    }

    pub(crate) fn argument(&self, label: String, text: &str) -> File {
        let create = |(label, text): &(String, String)| {
            File::new(self, label.into(), Ok(text.as_str().into()), true)
        };
        *self.registry().arguments.entry((label, text.to_owned())).or_insert_with_key(create)
    }

    /// A database that tells `log` the name of each query it runs.
    #[cfg(test)]
    pub(crate) fn logging(log: impl Fn(String) + Send + Sync + 'static) -> Database {
        let storage = salsa::Storage::new(Some(Box::new(move |event| {
            if let salsa::EventKind::WillExecute { database_key } = event.kind {
                log(format!("{database_key:?}"));
            }
        })));
        Database { storage, ..Database::default() }
    }

    fn registry(&self) -> MutexGuard<'_, Registry> {
        self.registry.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn links(&self) -> Links {
        *self.links.get_or_init(|| Links::new(self, 0))
    }

    fn locate(&self, path: &Path) -> PathBuf {
        self.registry().aliases.entry(path.to_owned()).or_insert_with(|| canonical(path)).clone()
    }

    fn moved_aliases(&self) -> Vec<(PathBuf, PathBuf)> {
        let moved = |(alias, old): (&PathBuf, &PathBuf)| {
            Some((alias.clone(), canonical(alias))).filter(|it| it.1 != *old)
        };
        self.registry().aliases.iter().filter_map(moved).collect()
    }

    fn touched_files(&self) -> Vec<File> {
        let registry = self.registry();
        let touched = registry
            .files
            .iter()
            .filter(|(path, entry)| entry.stamp.is_some_and(|it| it != Stamp::of(path)));
        touched.map(|(_, entry)| entry.file).collect()
    }

    fn reload(&mut self, file: File) -> bool {
        let path = file.path(self).to_owned();
        // Stamped before reading, so that a write in between is noticed next time.
        let stamp = Some(Stamp::of(&path));
        let contents = read(&path);
        self.registry().files.insert(path, Entry { file, stamp });
        self.set(file, contents, None)
    }

    fn set(
        &mut self,
        file: File,
        contents: Result<Arc<str>, Unreadable>,
        tree: Option<Parse>,
    ) -> bool {
        let differs = *file.contents(self) != contents;
        if differs {
            let _old = file.set_contents(self).to(contents);
            file.set_edited_tree(self).to(tree);
        }
        differs
    }
}

fn read(path: &Path) -> Result<Arc<str>, Unreadable> {
    let unreadable =
        |error: io::Error| Unreadable { kind: error.kind(), reason: error.to_string() };
    stoklaim_syntax::read_file(path).map(|decoded| decoded.text.into()).map_err(unreadable)
}

/// Resolves links as far as the path exists, so that a file keeps its identity when it is created
/// or deleted.
fn canonical(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let resolved =
        |ancestor: &Path| Some((ancestor.canonicalize().ok()?, path.strip_prefix(ancestor).ok()?));
    let Some((mut existing, rest)) = path.ancestors().find_map(resolved) else { return path };
    for component in rest.components() {
        match component {
            Component::ParentDir => drop(existing.pop()),
            other => existing.push(other),
        }
    }
    existing
}
