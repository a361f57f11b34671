//! The ways in to the parser, and what it gives back.

use std::path::Path;

use rowan::{GreenNode, GreenToken, Language as _, TextRange};
use rustc_hash::FxHashSet;

use crate::ast::{self, AstNode};
use crate::extension::Extension;
use crate::parser::Parser;
use crate::{MAX_FILE_SIZE, SyntaxError, SyntaxKind, SyntaxNode, Tree, grammar, lexer};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Language {
    #[default]
    Sk,
    Pepa,
}

impl Language {
    /// PEPA for a `.pepa` file, and `.sk` for any other.
    pub fn of_path(path: &Path) -> Self {
        let is_pepa =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("pepa"));
        if is_pepa { Self::Pepa } else { Self::Sk }
    }
}

/// Whether the name ends in `.sk` or `.pepa`, in any case.
pub fn is_model_path(path: &Path) -> bool {
    Language::of_path(path) == Language::Pepa
        || path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sk"))
}

/// Whether a name alone can be an atom, which decides if `a<-b` is a production or a comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atoms {
    /// StoKlaim and pKLAIM.
    Located,
    /// StoCCS and PEPA.
    Bare,
}

/// A tree that holds every byte of the text, and the errors in order of place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parse {
    pub(crate) green: GreenNode,
    pub(crate) errors: Vec<SyntaxError>,
    pub(crate) guessed_atoms: bool,
}

impl Parse {
    pub fn syntax(&self) -> SyntaxNode {
        SyntaxNode::new_root(self.green.clone())
    }

    pub fn tree(&self) -> ast::SourceFile {
        ast::SourceFile::cast(self.syntax()).expect("the root is a source file")
    }

    pub fn errors(&self) -> &[SyntaxError] {
        &self.errors
    }

    /// Whether the tree depends on the calculus of an imported file; [`parse_with_atoms`] then
    /// settles it.
    pub fn guessed_atoms(&self) -> bool {
        self.guessed_atoms
    }
}

pub fn parse(text: &str, language: Language) -> Parse {
    match language {
        Language::Sk => run_sk(text, None, grammar::sk_file),
        Language::Pepa => parse_pepa(text),
    }
}

/// Parses a `.sk` file whose calculus is known.
pub fn parse_with_atoms(text: &str, atoms: Atoms) -> Parse {
    run_sk(text, Some(atoms), grammar::sk_file)
}

/// Parses a formula or a value on its own; [`ast::SourceFile::expr`] gives it.
pub fn parse_expression(text: &str, atoms: Atoms) -> Parse {
    run_sk(text, Some(atoms), grammar::lone_expression)
}

/// The one error of a file whose name shows it to be in a dialect that is not read.
pub fn refuse_dialect(path: &Path, text: &str) -> Option<Parse> {
    let is_grouped = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("gpepa"));
    is_grouped.then(|| unparsed(text, Extension::Group.error(TextRange::default())))
}

/// Which comments are definitions depends on the rates that the file uses.
fn parse_pepa(text: &str) -> Parse {
    let attempt = |used_rates: &FxHashSet<String>| {
        run(text, Language::Pepa, used_rates, None, grammar::pepa_file)
    };
    let first = attempt(&FxHashSet::default());
    if !text.contains('%') {
        return first;
    }
    let operands = first.syntax().descendants().filter_map(ast::NameExpr::cast);
    let mut undefined: FxHashSet<String> =
        operands.filter_map(|operand| Some(operand.name()?.text())).collect();
    for name in first.tree().items().flat_map(|item| item.names()) {
        undefined.remove(&name.text());
    }
    if undefined.is_empty() { first } else { attempt(&undefined) }
}

fn run_sk(text: &str, atoms: Option<Atoms>, start: fn(&mut Parser)) -> Parse {
    run(text, Language::Sk, &FxHashSet::default(), atoms, start)
}

fn run(
    text: &str,
    language: Language,
    used_rates: &FxHashSet<String>,
    atoms: Option<Atoms>,
    start: fn(&mut Parser),
) -> Parse {
    if text.len() > MAX_FILE_SIZE {
        let message = format!("this file is larger than the limit of {} MiB", MAX_FILE_SIZE >> 20);
        let error = SyntaxError::limit(TextRange::default(), message)
            .help("`for`, `sum` and `par` spare repetition");
        return unparsed(text, error);
    }
    let mut parser = Parser::new(text, lexer::lex(text, language, used_rates));
    parser.atoms = atoms;
    start(&mut parser);
    let guessed_atoms = parser.guessed_atoms;
    let (green, errors) = parser.finish();
    Parse { green, errors, guessed_atoms }
}

/// A tree whose one token is the whole text.
fn unparsed(text: &str, error: SyntaxError) -> Parse {
    let whole = GreenToken::new(Tree::kind_to_raw(SyntaxKind::Unknown), text);
    let green = GreenNode::new(Tree::kind_to_raw(SyntaxKind::SourceFile), [whole.into()]);
    Parse { green, errors: vec![error], guessed_atoms: false }
}

/// Whether `text` is one name, and not a reserved word.
pub fn is_name(text: &str, language: Language) -> bool {
    let (tokens, _) = lexer::lex(text, language, &FxHashSet::default());
    matches!(tokens[..], [only] if only.kind == SyntaxKind::Ident)
        && (language == Language::Pepa || !text.starts_with(lexer::is_prime))
}
