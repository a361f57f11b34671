//! Which of the known files import which.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::project::imported;
use crate::{Database, File};

/// The imports as they were when it was made. Making it takes a pass over all known files, so keep
/// it to ask about many.
pub struct ImportGraph<'db> {
    db: &'db Database,
    direct_importers: FxHashMap<File, Vec<File>>,
}

impl<'db> ImportGraph<'db> {
    pub fn new(db: &'db Database) -> Self {
        let mut direct_importers: FxHashMap<File, Vec<File>> = FxHashMap::default();
        let mut unread = db.files();
        // An import may lead to a file that was not known yet, and which has imports of its own.
        let mut seen: FxHashSet<File> = unread.iter().copied().collect();
        while let Some(importer) = unread.pop() {
            for &target in imported(db, importer) {
                direct_importers.entry(target).or_default().push(importer);
                unread.extend(seen.insert(target).then_some(target));
            }
        }
        ImportGraph { db, direct_importers }
    }

    /// The files that import `file`, directly or not, in the order of their paths.
    pub fn importers(&self, file: File) -> Vec<File> {
        let mut seen = FxHashSet::from_iter([file]);
        let mut found = Vec::new();
        let mut pending = vec![file];
        while let Some(target) = pending.pop() {
            for &importer in self.direct_importers.get(&target).into_iter().flatten() {
                if seen.insert(importer) {
                    found.push(importer);
                    pending.push(importer);
                }
            }
        }
        found.sort_by_key(|&importer| self.db.path(importer));
        found
    }
}
