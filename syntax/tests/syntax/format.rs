use stoklaim_syntax::{Language, format};

use crate::SAMPLES;

#[track_caller]
fn formats(text: &str, expected: &str) {
    assert_eq!(format(text, Language::Sk).unwrap(), expected);
    assert_eq!(format(expected, Language::Sk).unwrap(), expected);
}

#[test]
fn tidy_files_stay_as_they_are() {
    for (text, language) in SAMPLES {
        assert_eq!(format(text, language).unwrap(), text);
    }
}

#[test]
fn spaces_and_blank_lines() {
    formats(
        "\n\nrate  r=1+2 ;value A,B\n;\n\n\n\nformula f=P >= 1[F <= 2{ r }not< A > @ s];  ",
        "rate r = 1 + 2;\nvalue A, B;\n\nformula f = P>=1 [ F<=2 {r} not <A>@s ];\n",
    );
}

#[test]
fn operands_line_up() {
    formats(
        "process A=B\n+C\n// why\n+D;",
        "process A = B\n          + C\n          // why\n          + D;\n",
    );
    formats("net=\na::A\n||b::B;", "net =\n     a :: A\n  || b :: B;\n");
    formats(
        "const c=\nif a then 1\nelse if b then 2\nelse 3;",
        "const c =\n  if a then 1\n  else if b then 2\n  else 3;\n",
    );
    formats("formula f=P=?[\nF x\n];", "formula f = P=? [\n  F x\n];\n");
}

#[test]
fn a_long_sum_gets_a_line_for_each_operand() {
    let operand = "busy(1).".repeat(8) + "A";
    formats(
        &format!("process A = {operand} + {operand};"),
        &format!("process A = {operand}\n          + {operand};\n"),
    );
}

#[test]
fn comments_at_line_ends_stay_lined_up() {
    formats(
        "rate a=1;      // x\nrate bb  = 2;  // y\n",
        "rate a = 1;    // x\nrate bb = 2;   // y\n",
    );
}

#[test]
fn a_last_comment_with_no_line_end_gains_no_space() {
    formats("value A;\n// end", "value A;\n// end\n");
    formats("/* end */", "/* end */\n");
}

#[test]
fn line_ends_are_kept() {
    formats("value A;\r\nvalue  B; // c \r\n", "value A;\r\nvalue B; // c\r\n");
    formats("value A;\rvalue  B;", "value A;\rvalue B;\r");
}

#[test]
fn an_arrow_of_an_unknown_calculus_is_left_alone() {
    let text = "import \"m.sk\";\nformula f = a<-b & c <- d;\n";
    formats(text, text);
}

#[test]
fn a_file_with_a_syntax_error_is_refused() {
    assert_eq!(format("rate  r = ;", Language::Sk).unwrap_err().len(), 1);
}
