//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// New content for a path, which stays as it is until [`Replacement::commit`].
pub enum Replacement {
    Staged {
        draft: NamedTempFile,
        target: PathBuf,
    },
    /// A device or a pipe, which is written to and never replaced.
    Direct(File),
}

impl Replacement {
    pub fn new(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return File::options().write(true).open(path).map(Self::Direct);
        }
        // A link stays a link: it is the file behind it that changes.
        let target =
            if existing.is_some() { path.canonicalize()? } else { std::path::absolute(path)? };
        let folder = target.parent().unwrap_or(&target);
        fs::metadata(folder)?;
        let draft = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
        if let Some(permissions) = existing.map(|metadata| metadata.permissions()) {
            if permissions.readonly() {
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
            }
            draft.as_file().set_permissions(permissions)?;
        }
        Ok(Self::Staged { draft, target })
    }

    pub fn file(&self) -> &File {
        match self {
            Self::Staged { draft, .. } => draft.as_file(),
            Self::Direct(file) => file,
        }
    }

    pub fn commit(self) -> io::Result<()> {
        if let Self::Staged { draft, target } = self {
            draft.as_file().sync_all()?;
            if has_other_names(&target) {
                return overwrite(draft, &target);
            }
            draft.persist(target)?;
        }
        Ok(())
    }
}

#[cfg(unix)]
fn has_other_names(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| std::os::unix::fs::MetadataExt::nlink(&metadata) > 1)
}

#[cfg(not(unix))]
fn has_other_names(_: &Path) -> bool {
    false
}

/// Replacing a file would part it from its hard links, so it is written in place. That cannot be
/// done in one step; if it fails, the whole new content stays in the draft.
fn overwrite(draft: NamedTempFile, target: &Path) -> io::Result<()> {
    let mut content = File::open(draft.path())?;
    let mut file = File::options().write(true).open(target)?;
    let written = io::copy(&mut content, &mut file)
        .and_then(|length| file.set_len(length))
        .and_then(|()| file.sync_all());
    let Err(error) = written else { return Ok(()) };
    let (_, kept) = draft.keep()?;
    Err(io::Error::new(error.kind(), format!("{error}; its content is in {}", kept.display())))
}

pub fn write(path: &Path, bytes: &[u8]) -> Result<(), String> {
    let attempt = || {
        let replacement = Replacement::new(path)?;
        replacement.file().write_all(bytes)?;
        replacement.commit()
    };
    attempt().map_err(|error| cannot_write(path, &error))
}

pub fn cannot_write(path: &Path, error: &io::Error) -> String {
    format!("cannot write {}: {error}", path.display())
}
