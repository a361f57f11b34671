//! Gathers all that was found and puts it on the text. The diagnostics here look at the text or at
//! the places of names, mostly to offer fixes.

mod duplicate_definition;
mod duplicate_rate_name;
mod edits;
mod empty_action_set;
mod habits;
mod hidden_binder;
mod idle_parameter;
mod nonlinear_process_variable;
mod rate_flow;
mod subject;
mod unbound_variable;
mod undefined_name;
mod unmapped_locality;
pub(crate) mod unused;

use rustc_hash::{FxHashMap, FxHashSet};
use stoklaim_syntax::SyntaxError;

use self::subject::Subject;
pub(crate) use self::undefined_name::missing_import;
use crate::analysis::Request;
use crate::block::blocks;
use crate::database::Db;
use crate::link::linked;
use crate::lower::{Complaint, Unresolved, lower_block};
use crate::names::gather::variables_of;
use crate::project::{calculus_name, parse};
use crate::{Code, Diagnostic, Edit, Expected, File, Span, Symbol};

/// The variables of each declaration that has an unknown name, by the span of that declaration.
type Variables = FxHashMap<Span, Vec<Symbol>>;

impl Subject<'_> {
    /// The members that have something to report of themselves.
    fn reporting(&self) -> Vec<usize> {
        let mut members = Vec::new();
        let mut first = 0;
        for &block in blocks(self.db, self.request) {
            let lowered = lower_block(self.db, self.request, block);
            members.extend(lowered.reporting.iter().map(|position| first + position));
            first += lowered.members.len();
        }
        members.retain(|&member| !self.scope.members[member].is_ignored);
        members
    }

    /// Adds what each declaration says of itself, and returns the names that mean nothing.
    fn gather(&self, diagnostics: &mut Vec<Diagnostic>) -> (Vec<Unresolved>, Variables) {
        let mut unresolved = Vec::new();
        let mut variables = Variables::default();
        for member in self.reporting() {
            let placed = self.sources.member(member);
            let lowered = placed.lowered;
            if !lowered.unresolved.is_empty() {
                let owner = self.scope.members[member].owner;
                variables.insert(placed.item, variables_of(placed, owner, 0).flatten().collect());
            }
            diagnostics.extend(lowered.complaints.iter().map(|it| self.complaint(member, it)));
            for hidden in &lowered.ranges.hidden_binders {
                diagnostics.extend(hidden_binder::report(self, placed, hidden));
            }
            unresolved.extend(lowered.unresolved.iter().map(|name| Unresolved {
                name: name.name.clone(),
                span: placed.span(name.span),
                item: placed.item,
                expected: name.expected,
                arguments: name.arguments,
            }));
        }
        for (member, name) in &self.scope.stray_overrides {
            let span = self.sources.member(*member).item;
            let expected = Expected::Override;
            unresolved.push(Unresolved {
                name: name.clone(),
                span,
                item: span,
                expected,
                arguments: 0,
            });
        }
        (unresolved, variables)
    }

    fn complaint(&self, member: usize, complaint: &Complaint) -> Diagnostic {
        let mut diagnostic = self.sources.member(member).diagnostic(&complaint.diagnostic);
        if let Some(word) = complaint.about {
            let (symbol, _) = linked(self.db, self.request)[member].words[word.index()];
            let declared = self.declared_at(symbol);
            diagnostic = diagnostic.with_related(declared, "declared here");
        }
        if let Some(home) = complaint.home.filter(|_| !self.project.names_calculus) {
            let line = format!("calculus {};", calculus_name(home).to_lowercase());
            let advice = diagnostic.help.take().unwrap_or_default();
            let edit = Edit::insert(diagnostic.span.file, 0.into(), format!("{line}\n"));
            diagnostic = diagnostic
                .with_help(format!("{advice}; or start the file with `{line}`"))
                .with_fix(format!("Add `{line}`"), vec![edit]);
        }
        diagnostic
    }
}

/// Everything but `unused`, which depends on who imports the root.
#[salsa::tracked(no_eq)]
pub(crate) fn diagnostics<'db>(db: &'db dyn Db, request: Request<'db>) -> Vec<Diagnostic> {
    let checked = crate::checks::check(db, request);
    let subject = Subject::new(db, request);
    let Subject { project, sources, .. } = subject;

    let mut all = Vec::new();
    duplicate_definition::check(&subject, &mut all);
    let (unresolved, variables) = subject.gather(&mut all);
    all.extend(
        checked.findings.iter().map(|finding| finding.clone().locate(|place| sources.place(place))),
    );
    let unknown = unbound_variable::check(&subject, &unresolved, &variables, &mut all);
    undefined_name::check(&subject, unknown, &variables, &mut all);
    duplicate_rate_name::check(&subject, checked, &mut all);
    nonlinear_process_variable::check(&checked.program, sources, &mut all);
    unmapped_locality::check(&subject, checked, &mut all);
    empty_action_set::check(&subject, checked, &mut all);
    idle_parameter::check(&subject, &checked.program, &mut all);
    all.retain(|diagnostic| {
        let rests_on_code = matches!(
            diagnostic.code,
            Code::WrongArity | Code::UnguardedRecursion | Code::CyclicDefinition
        );
        let is_doubtful = subject.is_doubtful(diagnostic.span)
            || (rests_on_code && diagnostic.related.iter().any(|it| subject.is_doubtful(it.span)));
        !is_doubtful
    });

    all.extend(project.diagnostics.iter().cloned());
    for file in subject.files() {
        let errors = parse(db, file, project.calculus).errors();
        all.extend(errors.iter().map(|error| syntax_error(file, error)));
    }
    // The names of one `rate a, b = …` share their code, and so its mistakes.
    let mut seen = FxHashSet::default();
    all.retain(|it| {
        (it.is_error() || subject.shows_warning(it)) && seen.insert((it.code, it.span))
    });
    // What an atom looks for may be in the code that an error hides.
    if all.iter().any(Diagnostic::is_error) {
        all.retain(|it| it.code != Code::NeverMatches);
    }
    all.sort_by_key(|it| it.span.range.start());
    all.into_iter().map(|diagnostic| sources.move_to_root(diagnostic)).collect()
}

fn syntax_error(file: File, error: &SyntaxError) -> Diagnostic {
    let code = if error.is_limit { Code::LimitExceeded } else { Code::Syntax };
    let mut diagnostic = Diagnostic::new(code, Span::new(file, error.range), &error.message);
    if let Some(help) = &error.help {
        diagnostic = diagnostic.with_help(help);
    }
    match &error.fix {
        Some(fix) => diagnostic.with_fix(
            &fix.title,
            vec![Edit::replace(Span::new(file, fix.range), &fix.replacement)],
        ),
        None => diagnostic,
    }
}
