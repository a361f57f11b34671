//! Imports on a real disk.

use std::fs;

use crate::{Code, Database, File};

fn codes(db: &Database, root: File) -> Vec<Code> {
    db.analyse(root).diagnostics.iter().map(|it| it.code).collect()
}

#[test]
fn an_import_follows_the_disk_and_the_editor() {
    let folder = tempfile::tempdir().unwrap();
    let library = folder.path().join("sub/lib.sk");
    let mut db = Database::default();
    let root = db.open(&folder.path().join("main.sk"), "import \"sub/lib.sk\";");
    assert_eq!(codes(&db, root), [Code::UndefinedName]);

    fs::create_dir(folder.path().join("sub")).unwrap();
    fs::write(&library, "rate r = 1;").unwrap();
    assert!(db.refresh() && !db.refresh());
    assert_eq!(codes(&db, root), []);

    let open = db.open(&library, "rate r = -1;");
    fs::write(&library, "rate r = r;  ").unwrap();
    assert!(!db.refresh());
    assert_eq!(codes(&db, root), [Code::InvalidRate]);
    db.close(open);
    assert_eq!(codes(&db, root), [Code::CyclicDefinition]);

    fs::remove_file(&library).unwrap();
    assert!(db.refresh());
    assert_eq!(codes(&db, root), [Code::UndefinedName]);
}

#[test]
fn cycles_and_diamonds_are_read_once() {
    let (db, root) = super::open(
        "//- a.sk\nimport \"main.sk\"; import \"c.sk\"; const a = c;
        //- c.sk\nimport \"c.sk\"; const c = 1;
        //- main.sk\nimport \"a.sk\"; import \"./x/../c.sk\"; const b = a + c;",
    );
    assert_eq!(codes(&db, root), []);
    assert_eq!(db.analyse(root).files.len(), 3);
}

#[test]
fn a_chain_of_imports_has_a_limit() {
    let chain = |length: usize| {
        let files: String =
            (0..length).map(|k| format!("//- {}.sk\nimport \"{k}.sk\";", k + 1)).collect();
        let (db, root) = super::open(&format!("//- 0.sk\n{files}"));
        codes(&db, root)
    };
    assert_eq!(chain(100), []);
    assert_eq!(chain(101), [Code::LimitExceeded]);
}

#[test]
fn a_name_is_not_unused_if_an_importer_uses_it() {
    let (mut db, model) = super::open("value T; net = s :: nil;");
    assert_eq!(codes(&db, model), [Code::Unused]);
    db.open("/fixture/questions.sk".as_ref(), "import \"main.sk\"; formula f = <T>@s;");
    assert_eq!(codes(&db, model), []);
}

#[cfg(unix)]
#[test]
fn links_and_folders() {
    use std::os::unix::fs::symlink;
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    fs::write(path("good.sk"), "value T;").unwrap();
    symlink("link.sk", path("link.sk")).unwrap();
    let mut db = Database::default();
    let root = db.open(&path("main.sk"), "import \"link.sk\"; import \"good.sk\"; import \".\";");
    assert_eq!(codes(&db, root), [Code::UndefinedName; 2]);

    fs::remove_file(path("link.sk")).unwrap();
    symlink("good.sk", path("link.sk")).unwrap();
    assert!(db.refresh());
    assert_eq!(codes(&db, root), [Code::UndefinedName]);
}
