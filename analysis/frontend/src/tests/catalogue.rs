//! The codes and the manual's page stay in step.

use super::analyse;
use crate::Code;

#[test]
fn the_manual_has_one_section_for_each_code() {
    let headings = crate::code::MANUAL.lines().filter_map(|line| line.strip_prefix("### "));
    let mut documented: Vec<_> = headings.map(Code::from_name).collect();
    documented.sort();
    assert_eq!(documented, Code::ALL.iter().copied().map(Some).collect::<Vec<_>>());
    for code in Code::ALL {
        assert!(
            code.summary().ends_with('.'),
            "{code:?} does not open with a sentence of one line"
        );
    }
}

#[test]
fn each_example_shows_its_code() {
    let examples = crate::code::MANUAL.split("```").skip(1).step_by(2);
    for (info, text) in examples.map(|block| block.split_once('\n').unwrap()) {
        let (language, name) = info.split_once(" expect=").unwrap();
        let extension = if language == "pepa" { "pepa" } else { "sk" };
        let (_, analysis) = analyse(&format!("//- example.{extension}\n{text}"));
        let code = Code::from_name(name).unwrap();
        assert!(code.explanation().contains(text));
        assert!(analysis.diagnostics.iter().any(|it| it.code == code), "{name} is not reported");
        assert!(
            analysis.diagnostics.iter().all(|it| it.code == code || !it.is_error()),
            "{name} is not alone"
        );
    }
}
