//! Finds the models in a folder.

use std::path::{Path, PathBuf};

use ignore::{DirEntry, WalkBuilder};

/// The `.sk` and `.pepa` files below `folder` in order of name, for as long as `goes_on`.
///
/// Hidden and git-ignored files are left out. Links to folders are not followed, so a loop of them
/// does no harm.
pub fn models<F: Fn() -> bool>(
    folder: &Path,
    goes_on: F,
) -> impl Iterator<Item = Result<PathBuf, ignore::Error>> + use<F> {
    // Within a repository, ignore files count only up to its root; without one they count all the
    // same.
    let in_repository =
        folder.canonicalize().is_ok_and(|path| path.ancestors().any(|it| it.join(".git").exists()));
    let mut walk = WalkBuilder::new(folder);
    walk.require_git(in_repository).git_global(false).sort_by_file_name(Ord::cmp);
    let entries = walk.build().take_while(move |_| goes_on());
    entries.filter_map(|entry| {
        entry.map(|entry| is_model(&entry).then(|| entry.into_path())).transpose()
    })
}

fn is_model(entry: &DirEntry) -> bool {
    stoklaim_syntax::is_model_path(entry.path()) && !entry.path().is_dir()
}
