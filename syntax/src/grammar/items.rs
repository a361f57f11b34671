//! The declarations of a `.sk` file.

use rowan::TextRange;

use super::exprs::{self, expr};
use super::lookahead::{is_infix_word, is_order, level};
use super::{name, nets, queries, terms};
use crate::SyntaxKind as K;
use crate::parser::Parser;
use crate::{Atoms, lexer};

const DECLARATIONS: [(&str, K, K); 14] = [
    ("process", K::ProcessKw, K::ProcessDecl),
    ("formula", K::FormulaKw, K::FormulaDecl),
    ("rate", K::RateKw, K::RateDecl),
    ("const", K::ConstKw, K::ConstDecl),
    ("value", K::ValueKw, K::ValueDecl),
    ("assert", K::AssertKw, K::AssertDecl),
    ("sweep", K::SweepKw, K::SweepDecl),
    ("locality", K::LocalityKw, K::LocalityDecl),
    ("channel", K::ChannelKw, K::ChannelDecl),
    ("shared", K::SharedKw, K::RateDecl),
    ("net", K::NetKw, K::NetDecl),
    ("system", K::SystemKw, K::SystemDecl),
    ("import", K::ImportKw, K::ImportDecl),
    ("calculus", K::CalculusKw, K::CalculusDecl),
];

const CALCULI: [&str; 3] = ["stoklaim", "pklaim", "stoccs"];

pub(crate) fn file(p: &mut Parser) {
    p.atoms = p.atoms.or_else(|| atoms_of_file(p));
    p.items(starts_line_and_item, item);
}

/// What the file itself says of its calculus; nothing, if that is left to an imported `.sk` file.
fn atoms_of_file(p: &Parser) -> Option<Atoms> {
    let mut atoms = Some(Atoms::Located);
    for n in (0..)
        .take_while(|&n| p.nth(n) != K::Eof)
        .filter(|&n| n == 0 || p.nth(n - 1) == K::Semicolon)
    {
        match (p.nth_text(n), lexer::unquote(p.nth_text(n + 1))) {
            ("calculus", "stoccs") | ("system" | "channel", _) => return Some(Atoms::Bare),
            ("calculus" | "net", _) => return Some(Atoms::Located),
            ("import", path)
                if crate::Language::of_path(path.as_ref()) == crate::Language::Pepa =>
            {
                return Some(Atoms::Bare);
            }
            ("import", _) => atoms = None,
            _ => {}
        }
    }
    atoms
}

pub(super) fn is_keyword(word: &str) -> bool {
    DECLARATIONS.iter().any(|(keyword, ..)| *keyword == word)
}

/// A keyword and the token that has to follow it.
fn starts_item(p: &Parser, n: usize) -> bool {
    match DECLARATIONS.iter().find(|(word, ..)| p.nth_text(n) == *word) {
        Some((.., K::NetDecl | K::SystemDecl)) => p.nth(n + 1) == K::Eq,
        Some((.., K::ImportDecl)) => p.nth(n + 1) == K::String,
        Some(_) => {
            matches!(p.nth(n + 1), K::Ident | K::NilKw | K::TrueKw | K::FalseKw)
                && !is_infix_word(p, n + 1)
        }
        None => false,
    }
}

/// Where a `;` or more is missing, the next declaration still starts its line.
fn starts_line_and_item(p: &Parser, n: usize) -> bool {
    if !p.starts_line(n) || !starts_item(p, n) {
        return false;
    }
    // No other declaration has a `::`, so this `net` is not the name of an unfinished one above.
    let mut rest =
        (n + 2..).map(|n| p.nth(n)).take_while(|it| !matches!(it, K::Semicolon | K::Eq | K::Eof));
    if p.nth_text(n) == "net" && rest.any(|it| it == K::ColonColon) {
        return true;
    }
    let before = p.nth(n - 1);
    let is_declared_name =
        p.nth(n + 1) == K::Eq && (before == K::Comma || (n <= 2 && starts_item(p, n - 1)));
    let is_time_bound = is_order(before)
        && p.nth(n + 1) != K::Eq
        && !matches!(p.nth(n + 2), K::Eq | K::Comma | K::Semicolon | K::LParen);
    !is_declared_name && !is_time_bound && p.nth_text(n - 1) != "shared"
}

fn item(p: &mut Parser) {
    // What follows a stray `;` in a broken declaration is part of the same mistake.
    let after_mistake = p.is_muted();
    let is_first = p.previous() == K::Eof;
    let known =
        DECLARATIONS.iter().find(|(word, ..)| p.nth_is_word(0, word)).or_else(|| misspelt(p));
    if known.is_none() && after_mistake && !(is_definition(p) && p.starts_line(0)) {
        return p.skip_item();
    }
    p.start_item();
    let mark = p.mark();
    let kind = match known {
        Some(&(word, keyword, kind)) => {
            if kind == K::CalculusDecl && !is_first {
                p.slip(
                    p.error("`calculus` must be the first declaration")
                        .help("move it to the top of the file"),
                );
            }
            if p.nth_is_word(0, word) {
                p.bump_word(word, keyword);
            } else {
                p.bump_instead(
                    keyword,
                    word,
                    format!("expected a declaration, found `{}`", p.nth_text(0)),
                );
            }
            if keyword == K::SharedKw {
                p.expect_word("rate", K::RateKw);
            }
            kind
        }
        None if is_definition(p) => without_keyword(p),
        None => return junk(p),
    };
    declaration(p, kind);
    if let Some(&(word, ..)) = known {
        refuse_second_definition(p, word);
    }
    p.end_item(starts_item(p, 0));
    p.wrap(mark, kind);
}

/// `rate a = 1, b = 2`
fn refuse_second_definition(p: &mut Parser, keyword: &str) {
    let defines = matches!(keyword, "const" | "rate" | "shared" | "process" | "formula" | "assert");
    if defines
        && p.at(K::Comma)
        && p.nth(1) == K::Ident
        && p.nth(p.after_brackets(2).unwrap_or(2)) == K::Eq
    {
        let keyword = if keyword == "shared" { "shared rate" } else { keyword };
        let error = p.error("a declaration has only one `=`");
        let error = error.help(format!(
            "give `{}` its own: end this one with `;`, and repeat `{keyword}`",
            p.nth_text(1)
        ));
        p.report(error.replace(format!("; {keyword}{}", if p.is_joined(1) { " " } else { "" })));
    }
}

/// A formula, where a name and its `=` were due.
fn at_formula(p: &Parser) -> bool {
    p.nth(1) != K::Eq && (queries::at_query(p) || matches!(p.current(), K::Lt | K::Bang))
}

fn misspelt(p: &Parser) -> Option<&'static (&'static str, K, K)> {
    let text = Some(p.nth_text(0))
        .filter(|text| p.at(K::Ident) && !is_infix_word(p, 0) && (3..12).contains(&text.len()))?
        .to_lowercase();
    DECLARATIONS.iter().find(|(word, _, kind)| {
        let next = match kind {
            K::NetDecl | K::SystemDecl => K::Eq,
            K::ImportDecl => K::String,
            _ => K::Ident,
        };
        let shortened = next == K::Ident && (word.starts_with(&text) || text.starts_with(word));
        p.nth(1) == next
            && (shortened || strsim::osa_distance(word, &text) <= word.len().div_ceil(4))
    })
}

/// `Name =` or `Name(…) =`
fn is_definition(p: &Parser) -> bool {
    p.at(K::Ident) && p.nth(p.after_brackets(1).unwrap_or(1)) == K::Eq
}

/// Guesses what a definition with no keyword declares, so that its uses are not reported too.
fn without_keyword(p: &mut Parser) -> K {
    let value = p.after_brackets(1).unwrap_or(1) + 1;
    let (word, kind) = if level(p, value).any(|n| matches!(p.nth(n), K::Dot | K::NilKw)) {
        ("process", K::ProcessDecl)
    } else if level(p, value).any(|n| matches!(p.nth(n), K::LBracket | K::At)) {
        ("formula", K::FormulaDecl)
    } else if p.nth_text(0).starts_with(char::is_uppercase) && p.nth(value) != K::Number {
        ("process", K::ProcessDecl)
    } else {
        ("const", K::ConstDecl)
    };
    let error =
        p.error("a declaration starts with a keyword, such as `process`, `rate` or `formula`");
    p.report(error.edit(TextRange::empty(p.nth_range(0).start()), format!("{word} ")));
    kind
}

fn junk(p: &mut Parser) {
    let error = p.expectation("a declaration");
    if p.at(K::Semicolon) {
        p.report(error.replace(""));
    } else if at_formula(p) && p.at(K::Ident) {
        let error = p.error("a query cannot stand alone; it needs a declaration with a name");
        p.report(error.help(
            "write `formula name = …;` to ask for its value, or `assert name = …;` to require it",
        ));
    } else if matches!(p.current(), K::Plus | K::Pipe | K::PipePipe | K::Amp | K::Dot)
        && p.previous() == K::Semicolon
    {
        p.report(
            error.help("the `;` before it ends the declaration too early").edit(p.last_range(), ""),
        );
    } else {
        p.report(error.help(
            "a declaration starts with `const`, `rate`, `value`, `locality`, `channel`, `process`, `net`, `system`, \
             `formula`, `assert`, `sweep` or `import`",
        ));
    }
    match (1..4).find(|&n| starts_item(p, n)) {
        Some(count) => p.skip(count),
        None => p.skip_item(),
    }
}

fn declaration(p: &mut Parser, kind: K) {
    match kind {
        K::CalculusDecl => return calculus(p),
        K::ImportDecl => {
            p.expect(K::String, "a file name in double quotes");
            return;
        }
        K::ValueDecl | K::LocalityDecl | K::ChannelDecl => return names(p),
        K::ConstDecl | K::RateDecl => names(p),
        K::NetDecl | K::SystemDecl => {}
        K::FormulaDecl | K::AssertDecl | K::SweepDecl if at_formula(p) => {
            let error = p.error("this declaration needs a name before its formula");
            p.report(error.help(format!("write `{} name = …`", p.source(p.last_range()))));
            return expr(p);
        }
        _ => name(p, K::Name, "a name"),
    }
    if p.at(K::LParen) && (p.after_brackets(0).is_none_or(|n| p.nth(n) != K::Dot)) {
        if matches!(kind, K::ConstDecl | K::RateDecl | K::ProcessDecl | K::FormulaDecl) {
            parameters(p);
        } else if let Some(count) = p.after_brackets(0).filter(|&n| p.nth(n) == K::Eq) {
            let error = p.error("this declaration takes no parameters");
            p.report(error.help("only `const`, `rate`, `process` and `formula` do"));
            p.skip(count);
        }
    }
    equals(p);
    match kind {
        K::ProcessDecl | K::SystemDecl => terms::process(p),
        K::NetDecl => nets::net(p),
        K::SweepDecl => p.separated(expr),
        _ => expr(p),
    }
    if kind == K::SweepDecl {
        if p.eat_word("for", K::ForKw) {
            exprs::ranges(p);
        } else {
            p.report(
                p.expectation("`for`").help("a sweep ends with its ranges, as in `for t in 1..10`"),
            );
        }
    }
}

pub(super) fn equals(p: &mut Parser) {
    if p.at(K::Colon) && p.nth(1) == K::Eq && p.is_joined(1) {
        p.slip(
            p.error("a definition is written with `=`, not `:=`")
                .help("remove the `:`")
                .replace(""),
        );
        p.bump_joined(2, K::Eq);
    } else if matches!(p.current(), K::EqEq | K::Colon) {
        p.report(p.expectation("`=`").replace("="));
        p.bump_as(K::Eq);
    } else if !p.eat(K::Eq) {
        p.expected("`=`");
        p.skip((1..4).find(|&n| p.nth(n) == K::Eq).unwrap_or(0));
        p.eat(K::Eq);
    }
}

fn calculus(p: &mut Parser) {
    match CALCULI.iter().find(|word| p.nth_is_word(0, word)) {
        Some(word) => p.bump_word(word, K::Ident),
        None if p.nth_is_word(0, "pepa") => {
            p.report(
                p.error("PEPA models live in `.pepa` files")
                    .help("write `import \"model.pepa\";` instead"),
            );
        }
        None => p.expected("`stoklaim`, `pklaim` or `stoccs`"),
    }
}

fn names(p: &mut Parser) {
    if matches!(p.nth_text(0), "int" | "double" | "bool")
        && p.nth(1) == K::Ident
        && !starts_item(p, 1)
    {
        let error =
            p.error("a declaration has no type").help(format!("remove `{}`", p.nth_text(0)));
        p.slip(error.edit(TextRange::new(p.nth_range(0).start(), p.nth_range(1).start()), ""));
        p.skip(1);
    }
    loop {
        p.separated(|p| name(p, K::Name, "a name"));
        if !p.at(K::Ident)
            || starts_item(p, 0)
            || !matches!(p.nth(1), K::Comma | K::Semicolon | K::Eq)
        {
            return;
        }
        p.report(p.expectation("`,`").edit(p.gap(), ","));
    }
}

fn parameters(p: &mut Parser) {
    let parameter = |p: &mut Parser| {
        p.node(K::Param, |p| {
            if matches!(p.current(), K::Bang | K::Question) {
                exprs::bang(p);
            }
            name(p, K::Name, "a parameter's name");
            exprs::sort(p);
        });
    };
    p.node(K::ParamList, |p| {
        if p.nth(1) == K::RParen {
            let range = p.nth_range(0).cover(p.nth_range(1));
            p.slip(
                crate::SyntaxError::new(range, "with no parameters, the brackets are left out")
                    .replace(""),
            );
            return p.bracketed(K::LParen, true, |_| {});
        }
        p.bracketed(K::LParen, true, |p| p.separated(parameter));
    });
}
