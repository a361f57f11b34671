//! PEPA, as the PEPA tools read it.

mod rates;

use rowan::TextRange;
use rustc_hash::FxHashSet;

use super::lookahead::level;
use super::{actions, flat, items, name, plus};
use crate::SyntaxKind as K;
use crate::extension::Extension;
use crate::lexer::{is_prime, unquote};
use crate::parser::Parser;

/// The names that the file defines, which decide what `Stop` and `infty` mean.
#[derive(Default)]
struct Grammar<'a> {
    rates: FxHashSet<&'a str>,
    processes: FxHashSet<&'a str>,
}

pub(crate) fn file(p: &mut Parser) {
    let mut grammar = Grammar::default();
    let definitions = || (0..).take_while(|&n| p.nth(n) != K::Eof).filter(|&n| is_definition(p, n));
    // Twice, since a quoted name may stand for a process that is defined further down.
    for n in definitions().chain(definitions()) {
        if !grammar.defines_rate(p, n) {
            grammar.processes.insert(p.nth_text(n));
        }
    }
    grammar.rates =
        definitions().filter(|&n| grammar.defines_rate(p, n)).map(|n| p.nth_text(n)).collect();
    let starts_item = |p: &Parser, n: usize| {
        let marked = |n| matches!(p.nth(n), K::Hash | K::Percent);
        let declares = || is_definition(p, n) || is_sk_declaration(p, n);
        if marked(n) {
            is_definition(p, n + 1)
        } else {
            declares() && !marked(n - 1) && p.starts_line(n)
        }
    };
    p.items(starts_item, |p| grammar.item(p));
}

fn is_definition(p: &Parser, n: usize) -> bool {
    p.nth(n) == K::Ident && p.nth(n + 1) == K::Eq
}

/// A keyword of `.sk` files, and a name on its line.
fn is_sk_declaration(p: &Parser, n: usize) -> bool {
    p.nth(n + 1) == K::Ident && !p.starts_line(n + 1) && items::is_keyword(p.nth_text(n))
}

/// The message for an action at `n` that is written in another calculus.
fn foreign_action(p: &Parser, n: usize) -> Option<&'static str> {
    let is_located = |after| p.nth(after) == K::At || p.nth_text(n) == "newloc";
    match (p.nth(n), p.nth(n + 1)) {
        (K::Ident, K::Bang | K::Question) => {
            Some("an action on a channel belongs to StoCCS, but this model is in PEPA")
        }
        (K::Ident, K::LParen) if p.after_brackets(n + 1).is_some_and(is_located) => {
            Some("a located action belongs to StoKlaim and pKLAIM, but this model is in PEPA")
        }
        _ => None,
    }
}

fn refuse_foreign_action(p: &mut Parser) {
    if let Some(message) = foreign_action(p, 0) {
        p.report(
            p.error(message).help("a prefix is `(action, rate)`, where the action is only a name"),
        );
    }
}

impl Grammar<'_> {
    /// By the case of its name, unless its body clearly says otherwise.
    fn defines_rate(&self, p: &Parser, n: usize) -> bool {
        let body = if p.nth(n + 1) == K::Eq { n + 2 } else { n + 1 };
        let first = (body..).find(|&n| p.nth(n) != K::LParen).unwrap_or(body);
        let acts = first > body && p.nth(first) == K::Ident && p.nth(first + 1) == K::Comma;
        let is_quoted = !p.nth_text(n).starts_with(char::is_alphabetic);
        let names_process =
            unquote(p.nth_text(n)).trim_start_matches(is_prime).starts_with(char::is_uppercase)
                || (is_quoted && self.processes.contains(p.nth_text(first)));
        let counts = p.nth(first) == K::Number && !(names_process && p.nth_text(first) == "0");
        let names_expression = p.nth(body) == K::LBracket;
        counts
            || names_expression
            || matches!(p.nth(first + 1), K::Star | K::Minus)
            || !(acts || names_process)
    }

    fn item(&self, p: &mut Parser) {
        let names_system = p.nth_text(0) == "system"
            && p.nth(1) == K::Eq
            && self.processes.contains(p.nth_text(2));
        if names_system || is_sk_declaration(p, 0) {
            return self.sk_declaration(p);
        }
        if p.nth_text(0) == "rev_actions" && p.nth(1) == K::Ident {
            p.start_item();
            Extension::Reversible.refuse(p);
            return p.skip_item();
        }
        let after_mistake = p.is_muted();
        let marked = usize::from(matches!(p.current(), K::Hash | K::Percent));
        let lacks_equals =
            matches!(p.nth(1), K::Number | K::LParen | K::Colon | K::EqEq | K::Ident);
        let defines = marked == 1
            || is_definition(p, 0)
            || (p.at(K::Ident) && lacks_equals && !p.in_last_item());
        if !defines && after_mistake && !(p.in_last_item() && p.starts_line(0)) {
            return p.skip_item();
        }
        p.start_item();
        if defines {
            self.definition(p, marked);
        } else if matches!(p.current(), K::Ident | K::LParen)
            && (p.in_last_item() || !has_prefix(p, 0))
        {
            self.system(p);
        } else {
            p.expected("a definition or the system equation");
            p.skip_item();
        }
    }

    fn sk_declaration(&self, p: &mut Parser) {
        p.start_item();
        let word = p.nth_text(0);
        let error = p.error(format!("`{word}` belongs to `.sk` files, but this model is in PEPA"));
        let before = |n| TextRange::new(p.nth_range(0).start(), p.nth_range(n).start());
        match word {
            "rate" | "const" | "process" if is_definition(p, 1) => {
                p.slip(error.help("a definition has no keyword in PEPA").edit(before(1), ""));
                self.definition(p, 1);
            }
            "system" if p.nth(1) == K::Eq => {
                p.slip(
                    error
                        .help("the system equation stands alone, at the end of the file")
                        .edit(before(2), ""),
                );
                p.skip(2);
                self.system(p);
            }
            "formula" | "assert" | "sweep" => {
                p.report(error.help(
                    "put it in a `.sk` file that imports this one, or pass it with `--formula`",
                ));
                p.skip_item();
            }
            _ => {
                p.report(
                    error.help("a `.pepa` file has only rates, processes and the system equation"),
                );
                p.skip_item();
            }
        }
    }

    fn system(&self, p: &mut Parser) {
        p.node(K::SystemDecl, |p| {
            self.cooperation(p);
            if p.at(K::Eof) { p.skip_item() } else { p.end_item(false) }
        });
    }

    fn definition(&self, p: &mut Parser, marked: usize) {
        let is_rate = self.defines_rate(p, marked);
        p.node(if is_rate { K::RateDecl } else { K::ProcessDecl }, |p| {
            if marked == 1 {
                p.bump();
            }
            let text = p.nth_text(0);
            if let Some(first) =
                text.chars().next().filter(|first| !is_rate && first.is_lowercase())
            {
                let error = p.error("the name of a process starts in upper case");
                p.slip(error.help(format!(
                    "rename it to `{}{}`",
                    first.to_uppercase(),
                    &text[first.len_utf8()..]
                )));
            }
            name(p, K::Name, "a name");
            items::equals(p);
            if p.at(K::LBracket) {
                Extension::NamedExpression.refuse(p);
            }
            if is_rate {
                self.rate(p);
            } else {
                self.cooperation(p);
            }
            let system_follows =
                p.in_last_item() && p.starts_line(0) && matches!(p.current(), K::Ident | K::LParen);
            p.end_item(system_follows || is_definition(p, 0));
        });
    }

    fn cooperation(&self, p: &mut Parser) {
        let mark = p.mark();
        let choice = |p: &mut Parser| flat(p, K::ChoiceTerm, plus, |p| self.hiding(p));
        choice(p);
        loop {
            match p.current() {
                K::Lt => names(p),
                K::PipePipe => p.bump(),
                K::Pipe => {
                    p.report(
                        p.error("PEPA writes parallel composition as `||` or `<>`").replace("||"),
                    );
                    p.bump_as(K::PipePipe);
                }
                _ => return,
            }
            choice(p);
            p.wrap(mark, K::CooperationTerm);
        }
    }

    fn hiding(&self, p: &mut Parser) {
        let mark = p.mark();
        p.nested(|p| self.sequence(p));
        while p.eat(K::Slash) {
            if matches!(p.current(), K::LBrace | K::Lt) {
                names(p);
            } else {
                p.expected("the actions to hide, as in `/ {a, b}`");
            }
            p.wrap(mark, K::HidingTerm);
        }
    }

    fn sequence(&self, p: &mut Parser) {
        let mark = p.mark();
        let mut prefixed = false;
        loop {
            if p.at(K::Ident) && p.nth(1) == K::Dot && !self.processes.contains(p.nth_text(0)) {
                Extension::Immediate.refuse(p);
                p.skip(2);
                continue;
            }
            let lacks_rate = actions::continues(p, 0) && !has_prefix(p, 1);
            if !p.at(K::LParen)
                || !(p.nth(2) == K::Comma || lacks_rate || foreign_action(p, 1).is_some())
            {
                refuse_foreign_action(p);
                break;
            }
            prefixed = true;
            p.node(K::Prefix, |p| {
                p.bracketed(K::LParen, false, |p| {
                    refuse_foreign_action(p);
                    p.node(K::NamedAction, |p| name(p, K::NameRef, "an action"));
                    if p.at(K::LBracket) {
                        Extension::Priority.refuse(p);
                    }
                    actions::rate(p, |p| self.activity_rate(p));
                });
            });
            if !p.eat(K::Dot) {
                let error = p.expectation("`.` and the process that follows the action");
                p.report(if matches!(p.current(), K::Ident | K::LParen) {
                    error.edit(p.gap(), ".")
                } else {
                    error
                });
            }
        }
        self.array(p);
        if prefixed {
            p.wrap(mark, K::SequenceTerm);
        }
    }

    fn array(&self, p: &mut Parser) {
        let mark = p.mark();
        match (p.current(), p.nth_text(0)) {
            (_, "Stop") if !self.processes.contains("Stop") => {
                p.node(K::NilTerm, |p| p.bump_as(K::NilKw))
            }
            (_, "0") => p.node(K::NilTerm, |p| {
                p.bump_instead(K::NilKw, "Stop", "the process that stops is `Stop`")
            }),
            (K::Ident, "if") => {
                Extension::Conditional.refuse(p);
                p.missing(K::MissingTerm, "a process")
            }
            (K::Ident, _) if p.nth(1) == K::LBrace => {
                Extension::Group.refuse(p);
                p.missing(K::MissingTerm, "a process")
            }
            (K::Ident, _) => p.node(K::CallTerm, |p| _ = p.leaf(K::NameRef)),
            (K::LParen, _) => {
                p.node(K::ParenTerm, |p| p.bracketed(K::LParen, false, |p| self.cooperation(p)))
            }
            _ => p.missing(K::MissingTerm, "a process"),
        };
        while p.at(K::LBracket) {
            let mut has_set = false;
            p.bracketed(K::LBracket, false, |p| {
                self.rate(p);
                has_set = p.nth(1) == K::LBrace && p.eat(K::Comma);
                if has_set {
                    names(p);
                }
            });
            if !has_set && matches!(p.current(), K::LBracket | K::LBrace) {
                names(p);
            }
            p.wrap(mark, K::ArrayTerm);
        }
    }
}

fn has_prefix(p: &Parser, n: usize) -> bool {
    level(p, n).any(|n| p.nth(n) == K::Dot)
}

/// Action names in whichever brackets open here.
fn names(p: &mut Parser) {
    let list = |p: &mut Parser| {
        if !matches!(p.current(), K::Gt | K::RBrace | K::RBracket) {
            p.separated(|p| name(p, K::NameRef, "an action"));
        }
    };
    let cooperates = p.previous() != K::Slash;
    p.node(K::NameSet, |p| {
        if !p.eat(K::Lt) {
            return p.bracketed(p.current(), true, list);
        }
        if !(cooperates && p.eat(K::Star)) {
            list(p);
        }
        p.expect(K::Gt, "`,` or `>`");
    });
}
