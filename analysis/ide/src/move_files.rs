//! The edits that keep imports right when files or folders are renamed.

use std::path::{Component, Path, PathBuf};

use stoklaim_frontend::{Database, Edit, File, Import, Span};

/// `moves` pairs the path of a file or a folder with the one that it is about to get. The edits are
/// for the files where they are now.
pub fn move_files(db: &Database, moves: &[(PathBuf, PathBuf)]) -> Vec<Edit> {
    let moves: Vec<_> =
        moves.iter().map(|(old, new)| (located(db, old), located(db, new))).collect();
    let after_moving = |path: &Path| {
        let moved = |(old, new): &(PathBuf, PathBuf)| {
            Some(new.components().chain(path.strip_prefix(old).ok()?.components()).collect())
        };
        moves.iter().find_map(moved).unwrap_or_else(|| path.to_owned())
    };
    let mut edits = Vec::new();
    for file in db.files().into_iter().filter(|&file| db.text(file).contains("import")) {
        for import in db.imports(file) {
            edits.extend(rewritten(db, file, import, after_moving));
        }
    }
    edits
}

fn rewritten(
    db: &Database,
    file: File,
    import: &Import,
    after_moving: impl Fn(&Path) -> PathBuf,
) -> Option<Edit> {
    let written = Path::new(db.text(file)[import.range].trim_matches(['"', '“', '”']));
    let folder = db.path(file).parent()?;
    let target = located(db, &folder.join(written));
    let new_target = after_moving(&target);
    let new_folder = after_moving(db.path(file)).parent()?.to_owned();
    let path = if written.is_absolute() {
        Some(new_target).filter(|new_target| *new_target != target)?
    } else {
        Some(relative(&new_folder, &new_target)).filter(|it| *it != relative(folder, &target))?
    };
    let text = path.to_str()?.replace(std::path::MAIN_SEPARATOR, "/");
    // A string has no way to hold a quote.
    (!text.contains('"'))
        .then(|| Edit::replace(Span::new(file, import.range), format!("\"{text}\"")))
}

/// With the links among its folders resolved. A link that is its last part is what gets renamed.
fn located(db: &Database, path: &Path) -> PathBuf {
    match path.parent().zip(path.file_name()) {
        Some((folder, name)) => db.path(db.file(folder)).join(name),
        None => path.to_owned(),
    }
}

fn relative(folder: &Path, target: &Path) -> PathBuf {
    let shared = folder.components().zip(target.components()).take_while(|(a, b)| a == b).count();
    // Another drive cannot be reached through `..`.
    if shared == 0 {
        return target.to_owned();
    }
    let upwards = folder.components().skip(shared).map(|_| Component::ParentDir);
    upwards.chain(target.components().skip(shared)).collect()
}

#[cfg(test)]
mod tests {
    use crate::fixture::Fixture;

    fn moved(old: &str, new: &str) -> Vec<String> {
        let fixture = Fixture::new(
            "//- lib/rates.sk\nrate r = 1;\n//- lib/parts.sk\nimport \"./rates.sk\";\n\
             //- main.sk\nimport \"lib/parts.sk\";",
        );
        let root = fixture.db.path(fixture.file).parent().unwrap();
        let edits = super::move_files(&fixture.db, &[(root.join(old), root.join(new))]);
        let name = |file| fixture.db.path(file).file_name().unwrap().display().to_string();
        edits.iter().map(|edit| format!("{}: {}", name(edit.span.file), edit.text)).collect()
    }

    #[test]
    fn imports_follow_a_file_or_a_folder() {
        assert_eq!(moved("lib/rates.sk", "speeds.sk"), [r#"parts.sk: "../speeds.sk""#]);
        assert_eq!(moved("lib", "shared/lib"), [r#"main.sk: "shared/lib/parts.sk""#]);
        assert_eq!(
            moved("lib/parts.sk", "parts.sk"),
            [r#"parts.sk: "lib/rates.sk""#, r#"main.sk: "parts.sk""#]
        );
        assert_eq!(moved("main.sk", "other.sk"), [""; 0]);
    }
}
