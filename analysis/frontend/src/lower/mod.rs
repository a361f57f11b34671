//! From syntax trees to a [`Draft`]: declares every name, then resolves and lowers each
//! declaration.
//!
//! It reports what is wrong with a name or a construct where it stands. The rest is left to the
//! checks.

mod action;
mod body;
mod calculus;
mod damage;
mod decimal_comma;
mod declare;
mod expr;
mod formula;
mod functional_rate;
mod item;
mod name;
mod net;
mod pattern;
mod reuse;
mod step;
mod term;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use stoklaim_model::{Calculus, Formula, Program, System};
use stoklaim_syntax::Language;
use stoklaim_syntax::ast::AstNode;

pub(crate) use self::damage::Damage;
pub(crate) use self::reuse::Earlier;
use crate::analysis::Request;
use crate::database::Db;
use crate::diagnostics::Unresolved;
use crate::draft::Draft;
use crate::project::{parse, project};
use crate::{Diagnostic, File, Names, SourceMap, Span};

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Lowered {
    pub draft: Arc<Draft>,
    pub sources: Arc<SourceMap>,
    pub names: Arc<Names>,
    pub damage: Damage,
    pub unresolved: Vec<Unresolved>,
    pub diagnostics: Vec<Diagnostic>,
}

/// What the lowering of all declarations shares.
struct Context {
    calculus: Calculus,
    /// Whether a `calculus` line could still be added.
    is_calculus_open: bool,
    pepa_files: rustc_hash::FxHashSet<File>,
    system: System,
    formulas: Vec<Formula>,
    draft: Draft,
    sources: SourceMap,
    names: Names,
    /// The names that a formula shares with a site, and which mean the site.
    site_namesakes: rustc_hash::FxHashSet<Arc<str>>,
    damage: Damage,
    unresolved: Vec<Unresolved>,
    diagnostics: Vec<Diagnostic>,
}

#[salsa::tracked(no_eq)]
pub(crate) fn lower<'db>(db: &'db dyn Db, request: Request<'db>) -> Lowered {
    let root = request.root(db);
    let project = project(db, root);
    let calculus = project.calculus;
    let entrances = project
        .entrances
        .iter()
        .map(|(&file, &import)| (file, (import, file.short_name(db))))
        .collect();
    let is_pepa = |file: &File| Language::of_path(file.path(db)) == Language::Pepa;
    let mut context = Context {
        calculus,
        is_calculus_open: !project.names_calculus,
        pepa_files: project.files.iter().copied().filter(is_pepa).collect(),
        site_namesakes: Default::default(),
        system: System { calculus, ..System::default() },
        formulas: Vec::new(),
        draft: Draft::default(),
        sources: SourceMap {
            bodies: FxHashMap::default(),
            entrances,
            start: Span::empty(root, 0.into()),
        },
        names: Names::default(),
        damage: Damage::default(),
        unresolved: Vec::new(),
        diagnostics: Vec::new(),
    };

    let mut items = Vec::new();
    for &file in &project.files {
        let parse = parse(db, file, calculus);
        context.damage.survey(file, parse);
        items.extend(parse.tree().items().map(|item| (file, item)));
    }
    declare::drop_needless_fallbacks(&mut items);
    context.sources.bodies.reserve(2 * items.len());
    context.declare(&items, |file| file.text(db));
    let earlier =
        db.recent().lowerings.get(root.path(db)).filter(|earlier| earlier.can_serve(&context));
    for (file, item) in &items {
        let span = Span::new(*file, item.syntax().text_range());
        if earlier
            .as_ref()
            .and_then(|earlier| context.reuse(earlier, item, span, &file.text(db)[span.range]))
            .is_none()
        {
            context.lower_model_item(*file, item);
        }
    }
    // Formulas come last, as they may name any action of a PEPA model.
    let reports_own = request.formulas(db).is_empty();
    items.iter().for_each(|(file, item)| {
        context.lower_formula_item(*file, item, reports_own && *file == root)
    });

    for file in request.arguments(db) {
        context.damage.survey(file, parse(db, file, calculus));
    }
    for (name, file) in request.constants(db) {
        context.override_constant(name, *file, &parse(db, *file, calculus).tree());
    }
    for &file in request.formulas(db) {
        context.lower_argument_formula(
            file.text(db).trim(),
            file,
            &parse(db, file, calculus).tree(),
        );
    }

    let Context {
        system,
        formulas,
        mut draft,
        sources,
        mut names,
        damage,
        unresolved,
        diagnostics,
        ..
    } = context;
    draft.program = Program { system: Arc::new(system), formulas };
    names.finish();
    let (draft, sources, names) = (Arc::new(draft), Arc::new(sources), Arc::new(names));
    let texts = project.files.iter().map(|&file| (file, file.shared_text(db))).collect();
    let earlier =
        Earlier { texts, draft: draft.clone(), sources: sources.clone(), names: names.clone() };
    db.recent().lowerings.set(root.path(db), Arc::new(earlier));
    Lowered { draft, sources, names, damage, unresolved, diagnostics }
}
