//! Names, sites and imports that do not exist.

use std::path::Path;

use rowan::{GreenNodeData, NodeOrToken};
use rustc_hash::FxHashMap;
use stoklaim_model::Calculus;
use stoklaim_syntax::ast::AstNode;
use stoklaim_syntax::{Language, SyntaxKind, name_shape};

use super::unbound_variable::with_binder_fix;
use super::{Subject, Unresolved, Variables, habits};
use crate::green::{items, kind_of};
use crate::spelling::nearest;
use crate::{Code, Diagnostic, Edit, Expected, Fix, Span, Symbol, SymbolId};

/// How many different names get suggestions. Each costs a pass over all the names and declarations.
const MAX_ADVISED: usize = 25;

#[derive(Default)]
struct Advice {
    /// The nearest name, and its symbol unless it is built in.
    nearest: Option<(String, Option<Symbol>)>,
    declarations: Vec<Fix>,
}

pub(super) fn check(
    subject: &Subject,
    unknown: Vec<&Unresolved>,
    variables: &Variables,
    diagnostics: &mut Vec<Diagnostic>,
) {
    let may_be_declared = |name| subject.files().any(|file| subject.damage(file).may_declare(name));
    let (mut advised, nothing) = (FxHashMap::default(), Advice::default());
    let forgotten = forgotten_binders(&unknown);
    for used in unknown
        .iter()
        .filter(|used| !may_be_declared(&used.name) && !subject.is_doubtful(used.span))
    {
        if let Some(diagnostic) = habits::report(subject, used) {
            diagnostics.push(diagnostic);
            continue;
        }
        let key = (&used.name, used.expected, used.span.file);
        if advised.len() < MAX_ADVISED {
            advised.entry(key).or_insert_with(|| Advice {
                nearest: suggestion(subject, used, variables),
                declarations: declarations(subject, used),
            });
        }
        let mut diagnostic = report(subject, used, advised.get(&key).unwrap_or(&nothing));
        if let Some(field) = forgotten.get(&(used.item, &*used.name)) {
            diagnostic.related.clear();
            diagnostic = with_binder_fix(diagnostic, field)
                .with_help(format!("to bind it, the template needs `!{}`", used.name));
            if field.span != used.span {
                diagnostic =
                    diagnostic.with_related(field.span, "without a `!`, this does not bind it");
            }
            diagnostic.fixes.rotate_right(1);
        } else if used.expected == Expected::TemplateField && used.arguments == 0 {
            diagnostic = with_binder_fix(diagnostic, used);
        }
        diagnostics.push(diagnostic);
    }
}

/// The template fields whose unknown name is used again further on, and not in another template.
fn forgotten_binders<'a>(unknown: &[&'a Unresolved]) -> FxHashMap<(Span, &'a str), &'a Unresolved> {
    let (mut first, mut forgotten) = (FxHashMap::default(), FxHashMap::default());
    for &used in unknown.iter().filter(|used| used.arguments == 0) {
        let key = (used.item, &*used.name);
        let field = *first.entry(key).or_insert(used);
        // Values are mostly written in capitals, and are taken and put back in just this way.
        if field.expected == Expected::TemplateField
            && used.expected != Expected::TemplateField
            && !looks_like_value(used)
        {
            forgotten.insert(key, field);
        }
    }
    forgotten
}

fn looks_like_value(used: &Unresolved) -> bool {
    used.expected == Expected::Data && used.name.starts_with(char::is_uppercase)
}

fn report(subject: &Subject, used: &Unresolved, advice: &Advice) -> Diagnostic {
    let (name, calculus) = (&*used.name, subject.project.calculus);
    let (noun, help) = match used.expected {
        Expected::Operand | Expected::Data if in_pepa(subject, used) => {
            ("name", format!("define it, as in `{name} = 1.0;`"))
        }
        Expected::Operand | Expected::Formula => {
            ("name", "declare it with `const`, or make it a parameter".to_owned())
        }
        Expected::Data => {
            ("name", format!("declare it, as in `value {name};`, or write the string `\"{name}\"`"))
        }
        Expected::TemplateField => {
            ("name", format!("write `!{name}` to bind it, or declare it, as in `value {name};`"))
        }
        Expected::Rate if in_pepa(subject, used) => {
            ("rate", format!("define it, as in `{name} = 1.0;`"))
        }
        Expected::Rate => ("rate", format!("declare it, as in `rate {name} = 1;`")),
        Expected::RateName => {
            ("rate", "a bare name in an action set is the name of a rate".to_owned())
        }
        Expected::Target => (
            "site or locality",
            format!(
                "add a node `{name} :: nil` to the net, or declare `locality {name};` and map it"
            ),
        ),
        Expected::Site => {
            ("site", "a site comes from a node of the net, or from `newloc(!x as Name)`".to_owned())
        }
        Expected::Locality => ("locality", format!("declare it: `locality {name};`")),
        Expected::Process if in_pepa(subject, used) && names_pepa_process(name) => {
            ("process", format!("define it, as in `{0} = (a, 1.0).{0};`", subject.text(used.span)))
        }
        Expected::Process if in_pepa(subject, used) => {
            ("process", "name a process, which starts in upper case, or end with `Stop`".to_owned())
        }
        Expected::Process => ("process", "define it, or import the file that does".to_owned()),
        Expected::Action if calculus == Calculus::Pepa => {
            ("action", "name an action that the model performs, or `tau`".to_owned())
        }
        Expected::Action => ("channel", format!("declare it: `channel {name};`")),
        Expected::Override => (
            "constant or rate",
            "only a `const` or a `rate` of the model can be given another value".to_owned(),
        ),
    };
    let mut diagnostic =
        Diagnostic::new(Code::UndefinedName, used.span, format!("unknown {noun} `{name}`"))
            .with_help(help);
    if subject.project.has_failed_import {
        diagnostic =
            diagnostic.with_help("it may be declared in the file that could not be imported");
    }
    // The advice was made for the first use of the name, whose variables may be out of scope here.
    let is_visible = |symbol: &Symbol| symbol.binding().is_none() || symbol.is_in_scope(used.span);
    if let Some((spelling, symbol)) =
        advice.nearest.as_ref().filter(|(_, symbol)| symbol.as_ref().is_none_or(is_visible))
    {
        diagnostic = diagnostic
            .with_help(format!("did you mean `{spelling}`?{}", hidden_difference(name, spelling)));
        if let Some(symbol) = symbol {
            diagnostic =
                diagnostic.with_related(symbol.span, format!("`{spelling}` is declared here"));
        }
        if used.expected != Expected::Override {
            // PEPA's quoted names must keep their quotes.
            let written = symbol
                .as_ref()
                .filter(|it| it.span.file == used.span.file)
                .map_or(spelling.as_str(), |it| subject.text(it.span));
            diagnostic = diagnostic.with_fix(
                format!("Change to `{spelling}`"),
                vec![Edit::replace(used.span, written)],
            );
        }
    }
    diagnostic.fixes.extend(advice.declarations.iter().cloned());
    diagnostic
}

/// Tells apart two names that look the same.
fn hidden_difference(written: &str, meant: &str) -> String {
    let pair = written.chars().zip(meant.chars()).find(|(a, b)| a != b);
    pair.filter(|_| name_shape(written) == name_shape(meant)).map_or_else(
        String::new,
        |(written, meant)| {
            format!(
                " It looks the same, but has U+{:04X} where this has U+{:04X}",
                u32::from(meant),
                u32::from(written)
            )
        },
    )
}

fn in_pepa(subject: &Subject, used: &Unresolved) -> bool {
    Language::of_path(used.span.file.path(subject.db)) == Language::Pepa
}

/// A definition of any other name would be read as a rate's.
fn names_pepa_process(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(char::is_uppercase)
}

/// What an unknown name may be a slip for.
#[derive(Clone, Copy)]
enum Candidate<'a> {
    Declared(SymbolId),
    Variable(&'a Symbol),
    BuiltIn,
}

fn suggestion(
    subject: &Subject,
    used: &Unresolved,
    variables: &Variables,
) -> Option<(String, Option<Symbol>)> {
    let in_pepa = in_pepa(subject, used);
    let words: &[&str] = match used.expected {
        Expected::Process if in_pepa => &["Stop"],
        Expected::Rate if in_pepa => &["infty"],
        Expected::Process => &["nil"],
        Expected::Action => &["tau"],
        Expected::Target => &["self"],
        Expected::RateName => &["any"],
        Expected::Site | Expected::Locality | Expected::Override => &[],
        _ if used.arguments > 0 => &stoklaim_syntax::FUNCTIONS,
        Expected::Formula => &["true", "false", "deadlock"],
        Expected::Rate => &[],
        _ => &["true", "false", "self", "nil"],
    };
    if in_pepa && let Some(word) = pepa_synonym(&used.name).filter(|word| words.contains(word)) {
        return Some((word.to_owned(), None));
    }
    let suits = |meaning| used.expected.suits(meaning, subject.project.calculus);
    let declared = subject.scope.symbols().filter(|(_, global)| suits(&global.meaning));
    let variables = variables.get(&used.item).into_iter().flatten();
    let variables = variables.filter(|it| suits(&it.meaning) && it.is_in_scope(used.span));
    let candidates = (declared.map(|(id, global)| (&*global.name, Candidate::Declared(id))))
        .chain(variables.map(|symbol| (&*symbol.name, Candidate::Variable(symbol))))
        .chain(words.iter().map(|&word| (word, Candidate::BuiltIn)));
    let others: Vec<_> = candidates.filter(|(name, _)| *name != &*used.name).collect();
    let shape = name_shape(&used.name);
    let is_twin =
        |name: &str| if name.is_ascii() { name == shape } else { name_shape(name) == shape };
    let twin = others.iter().copied().find(|(name, _)| is_twin(name));
    let (name, candidate) =
        twin.or_else(|| nearest(&used.name, others.into_iter().map(|found| (found.0, found))))?;
    let symbol = match candidate {
        Candidate::Declared(id) => Some(subject.symbol(id)),
        Candidate::Variable(symbol) => Some(symbol.clone()),
        Candidate::BuiltIn => None,
    };
    Some((name.to_owned(), symbol))
}

fn pepa_synonym(name: &str) -> Option<&'static str> {
    match name.to_lowercase().as_str() {
        "inf" | "infinity" | "top" | "passive" => Some("infty"),
        "nil" | "stop" => Some("Stop"),
        _ => None,
    }
}

/// The ways to declare the name.
fn declarations(subject: &Subject, used: &Unresolved) -> Vec<Fix> {
    let file = used.span.file;
    let in_pepa = in_pepa(subject, used);
    let (name, is_plain) = (subject.text(used.span), used.arguments == 0);
    let params = |mark: &str| match used.arguments {
        0 => String::new(),
        count => format!(
            "({})",
            (1..=count).map(|k| format!("{mark}x{k}")).collect::<Vec<_>>().join(", ")
        ),
    };
    let constant = (SyntaxKind::ConstDecl, format!("const {name}{} = 1;", params("")));
    let choices = match used.expected {
        _ if file.is_argument(subject.db) => vec![],
        Expected::Process if in_pepa && !names_pepa_process(&used.name) => vec![],
        Expected::Process if in_pepa => vec![(SyntaxKind::ProcessDecl, format!("{name} = Stop;"))],
        Expected::Rate | Expected::Operand if in_pepa => {
            vec![(SyntaxKind::RateDecl, format!("{name} = 1.0;"))]
        }
        Expected::Process => {
            vec![(SyntaxKind::ProcessDecl, format!("process {name}{} = nil;", params("!")))]
        }
        Expected::Rate => vec![(SyntaxKind::RateDecl, format!("rate {name}{} = 1;", params("")))],
        Expected::Operand | Expected::Formula => vec![constant],
        Expected::Data | Expected::TemplateField if is_plain => {
            vec![(SyntaxKind::ValueDecl, format!("value {name};")), constant]
        }
        Expected::Target | Expected::Locality if is_plain => {
            vec![(SyntaxKind::LocalityDecl, format!("locality {name};"))]
        }
        Expected::Action if subject.project.calculus == Calculus::StoCcs => {
            vec![(SyntaxKind::ChannelDecl, format!("channel {name};"))]
        }
        _ => vec![],
    };
    let fix = |(kind, text): (SyntaxKind, String)| {
        Some(Fix {
            title: format!("Declare `{text}`"),
            edits: vec![place(subject, used, kind, &text)?],
        })
    };
    choices.into_iter().filter_map(fix).collect()
}

/// After the last declaration of its kind above the use, or else after the opening declarations.
fn place(subject: &Subject, used: &Unresolved, kind: SyntaxKind, text: &str) -> Option<Edit> {
    use SyntaxKind::*;
    let file = used.span.file;
    let root = subject.tree(file).syntax().clone();
    let green = root.green();
    let is_opening = |kind| {
        matches!(
            kind,
            CalculusDecl
                | ImportDecl
                | ConstDecl
                | RateDecl
                | ValueDecl
                | LocalityDecl
                | ChannelDecl
        )
    };
    let is_whole = |item: &GreenNodeData| {
        let last = item.children().next_back().and_then(NodeOrToken::into_token);
        last.is_some_and(|token| token.text() == ";")
    };
    let above = || items(&green).take_while(|(_, range)| range.start() <= used.item.range.start());
    let of_kind = above().filter(|(item, _)| kind_of(item) == kind && is_whole(item));
    let opening = above().filter(|(item, _)| is_whole(item));
    let opening = opening.take_while(|(item, _)| is_opening(kind_of(item)));
    Some(match of_kind.last().or_else(|| opening.last()) {
        Some((_, range)) => subject.insert_after(Span::new(file, range), text),
        None => subject.insert_before(file, subject.tree(file).items().next()?.syntax(), text),
    })
}

/// `written` is the import's string, and `path` where it leads.
pub(crate) fn missing_import(span: Span, written: &str, path: &Path) -> Diagnostic {
    let diagnostic = Diagnostic::new(
        Code::UndefinedName,
        span,
        format!("cannot import `{written}`: there is no such file"),
    );
    let entries = path
        .parent()
        .and_then(|folder| std::fs::read_dir(folder).ok())
        .into_iter()
        .flatten()
        .flatten();
    let mut models: Vec<String> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    models.retain(|name| stoklaim_syntax::is_model_path(name.as_ref()));
    models.sort();
    let (folder, wanted) = written.split_at(written.rfind('/').map_or(0, |slash| slash + 1));
    fn stem(name: &str) -> &str {
        name.rsplit_once('.').map_or(name, |(stem, _)| stem)
    }
    match nearest(
        stem(wanted),
        models.iter().filter(|name| *name != wanted).map(|name| (stem(name), name)),
    ) {
        Some(name) => diagnostic.with_help(format!("did you mean `{folder}{name}`?")).with_fix(
            format!("Import `{folder}{name}`"),
            vec![Edit::replace(span, format!("\"{folder}{name}\""))],
        ),
        None => diagnostic
            .with_help("the path is relative to the importing file, and ends in `.sk` or `.pepa`"),
    }
}
