//! Giving back the memory of files that have been closed or deleted.
//!
//! Salsa never frees an input, nor what was worked out from one that nobody asks about again. So
//! once enough has been left behind, the session starts a new database. Results and chains are kept
//! by content, and outlive it.

use std::path::Path;

use super::Session;
use super::scheduling::discard;

/// The bytes of text that may be left behind. Its analysis takes about a hundred times as much.
const LEAST_WASTE: usize = 256 << 10;
/// What even an empty file leaves behind, as bytes of text.
const WASTE_PER_FILE: usize = 256;

impl Session {
    pub(super) fn known_size(&self) -> usize {
        self.db.files().into_iter().map(|file| self.db.text(file).len()).sum()
    }

    /// Notes that so many bytes of text are no longer needed.
    pub(super) fn retire(&mut self, size: usize) {
        self.waste += size + WASTE_PER_FILE;
        let open = self.documents.values().map(|document| usize::from(document.text.whole().len()));
        // The open documents have to be analysed again, which must not be most of the work.
        if self.waste > LEAST_WASTE.max(open.sum()) {
            self.renew_database();
        }
    }

    /// Keeps the open documents and the files in the workspace's folders.
    pub fn renew_database(&mut self) {
        let old = std::mem::take(&mut self.db);
        for document in self.documents.values_mut() {
            document.file = self.db.open(&document.path, &document.text.contents());
        }
        let folders: Vec<_> = self.folders.iter().filter_map(|it| it.canonicalize().ok()).collect();
        let is_in_workspace = |path: &&Path| folders.iter().any(|folder| path.starts_with(folder));
        for path in old.files().into_iter().map(|file| old.path(file)).filter(is_in_workspace) {
            self.db.file(path);
        }
        discard(old);
        self.waste = 0;
        self.needs_analysis = true;
    }
}
