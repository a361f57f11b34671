//! Completes the path of an import.

use stoklaim_frontend::{Database, File, TextRange, TextSize};

use super::{Completion, CompletionKind};

/// The models and folders that can follow what stands between the opening quote, which ends at
/// `start`, and `offset`.
pub(super) fn paths(
    db: &Database,
    file: File,
    start: TextSize,
    offset: TextSize,
) -> Vec<Completion> {
    let typed = &db.text(file)[TextRange::new(start, offset)];
    let folder = &typed[..typed.rfind('/').map_or(0, |slash| slash + 1)];
    let replace = TextRange::new(start + TextSize::of(folder), offset);
    let entries =
        db.path(file).parent().and_then(|parent| std::fs::read_dir(parent.join(folder)).ok());
    let label = |entry: std::fs::DirEntry| {
        let (name, path) = (
            entry.file_name().into_string().ok().filter(|name| !name.starts_with('.'))?,
            entry.path(),
        );
        let is_model = stoklaim_syntax::is_model_path(&path) && path != db.path(file);
        if path.is_dir() { Some(name + "/") } else { is_model.then_some(name) }
    };
    let mut labels: Vec<_> = entries.into_iter().flatten().flatten().filter_map(label).collect();
    labels.sort();
    labels.into_iter().map(|label| Completion::new(label, CompletionKind::File, replace)).collect()
}
