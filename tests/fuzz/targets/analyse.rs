#![no_main]

use stoklaim_frontend::Database;

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An import would read whatever file the fuzzer names.
    if text.contains("import") {
        return;
    }
    let mut db = Database::default();
    for name in ["fuzzed.sk", "fuzzed.pepa"] {
        let file = db.open(name.as_ref(), text);
        let analysis = db.analyse(file);
        assert_eq!(
            analysis.program.is_none(),
            analysis.diagnostics.iter().any(|diagnostic| diagnostic.is_error())
        );
        for diagnostic in &analysis.diagnostics {
            let related = diagnostic.related.iter().map(|related| related.span);
            let edits = diagnostic.fixes.iter().flat_map(|fix| &fix.edits).map(|edit| edit.span);
            for span in related.chain(edits).chain([diagnostic.span]) {
                assert!(
                    db.text(span.file).get(std::ops::Range::<usize>::from(span.range)).is_some(),
                    "{diagnostic:?}"
                );
            }
        }
    }
});
