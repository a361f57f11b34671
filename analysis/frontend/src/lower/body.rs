//! The state of lowering one declaration: its arenas and its variables in scope.

use std::sync::Arc;

use rowan::TextRange;
use rustc_hash::FxHashMap;
use stoklaim_model::{
    Body, Calculus, Expr, ExprId, Owner, Range, Ranges, Sort, Term, TermId, VarId, Variable,
};
use stoklaim_syntax::ast::{self, AstNode};
use stoklaim_syntax::{Language, SyntaxKind};

use super::table::{Local, Table};
use super::{CodeRanges, Complaint, Definition, Lowered, Root, Unresolved};
use crate::block::Form;
use crate::checks::evident_sort;
use crate::database::Db;
use crate::declaration::{Declaration, Source};
use crate::draft::hole;
use crate::{Binder, Binding, Code, Diagnostic, File, Meaning, Span};

pub(super) struct Lowerer<'a> {
    pub calculus: Calculus,
    file: File,
    /// Whether the file is written in PEPA's own syntax.
    pub in_pepa_file: bool,
    pub in_formula: bool,
    pub in_net: bool,
    /// The whole declaration.
    pub item: TextRange,
    pub names: Table<'a>,
    pub exprs: Vec<Expr>,
    terms: Vec<Term>,
    pub variables: Vec<Variable>,
    /// Its body, root and parameters are filled in at the end.
    pub definition: Definition,
    pub ranges: CodeRanges,
    pub unresolved: Vec<Unresolved<TextRange>>,
    complaints: Vec<Complaint>,
    /// The calculi that the last construct to be refused belongs to.
    pub foreign: Option<&'static [Calculus]>,
    /// Whether a rate or a `when` of StoKlaim is being lowered, where atoms may stand.
    pub in_timing: bool,
    /// Innermost last, each with the variable that it shadows.
    scope: Vec<(VarId, Option<VarId>)>,
    visible: FxHashMap<Arc<str>, VarId>,
    symbols: FxHashMap<VarId, Local>,
}

/// The variables that one template, parameter list or list of ranges binds.
pub(super) struct Binders {
    pub kind: Binder,
    construct: TextRange,
    pub variables: Vec<VarId>,
    /// Each name, with the number of the last specifier that bound it and how many did.
    bound: FxHashMap<Arc<str>, (VarId, usize, usize)>,
    specifier: usize,
}

impl Binders {
    pub fn new(kind: Binder, construct: &impl Syntax) -> Binders {
        Binders {
            kind,
            construct: construct.range(),
            variables: Vec::new(),
            bound: FxHashMap::default(),
            specifier: 0,
        }
    }

    /// The next specifier of an action set may bind the same names again.
    pub fn end_specifier(&mut self) {
        self.specifier += 1;
    }

    /// Takes out the variables that some specifier leaves without a value.
    pub fn remove_partial(&mut self, variables: &[Variable]) -> Vec<VarId> {
        self.variables
            .extract_if(.., |id| self.bound[&variables[id.index()].name].2 < self.specifier)
            .collect()
    }
}

/// Any typed node.
pub(super) trait Syntax: AstNode<Language = stoklaim_syntax::Tree> {
    fn range(&self) -> TextRange {
        self.syntax().text_range()
    }

    /// From its end to the end of `outer`.
    fn rest_of(&self, outer: TextRange) -> TextRange {
        TextRange::new(self.range().end(), outer.end())
    }
}

impl<Node: AstNode<Language = stoklaim_syntax::Tree>> Syntax for Node {}

impl<'a> Lowerer<'a> {
    pub fn new(db: &'a dyn Db, declaration: Declaration<'a>) -> Self {
        use SyntaxKind::{AssertDecl, FormulaDecl, NetDecl, SweepDecl, SystemDecl};
        let file = declaration.file(db);
        let Source { text, vocabulary } = declaration.source(db);
        let is_garbled = text.is_garbled;
        Lowerer {
            calculus: declaration.calculus(db),
            file,
            in_pepa_file: !file.is_argument(db)
                && Language::of_path(file.path(db)) == Language::Pepa,
            in_formula: matches!(
                text.form,
                Form::Question | Form::Item(FormulaDecl | AssertDecl | SweepDecl)
            ),
            in_net: matches!(text.form, Form::Item(NetDecl | SystemDecl)),
            item: TextRange::up_to(text.green.text_len()),
            names: Table::new(vocabulary),
            exprs: Vec::new(),
            terms: Vec::new(),
            variables: Vec::new(),
            definition: Definition { is_garbled, is_broken: is_garbled, ..Definition::default() },
            ranges: CodeRanges::default(),
            unresolved: Vec::new(),
            complaints: Vec::new(),
            foreign: None,
            in_timing: false,
            scope: Vec::new(),
            visible: FxHashMap::default(),
            symbols: FxHashMap::default(),
        }
    }

    pub fn finish(self, root: Root, params: Vec<VarId>) -> Lowered {
        let terms = if self.terms.is_empty() { Arc::default() } else { self.terms.into() };
        let body = Body { exprs: self.exprs.into(), terms, variables: self.variables };
        let (bindings, occurrences) = self.names.finish();
        Lowered {
            definition: Definition { root, params, body, ..self.definition },
            ranges: self.ranges,
            bindings,
            occurrences,
            unresolved: self.unresolved,
            complaints: self.complaints,
        }
    }

    /// Runs `lower` with [`Self::in_timing`] set to `is_timing`.
    pub fn timed<T>(&mut self, is_timing: bool, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.in_timing, is_timing);
        let result = lower(self);
        self.in_timing = outer;
        result
    }

    pub fn span(&self, range: TextRange) -> Span {
        Span::new(self.file, range)
    }

    pub fn report(&mut self, complaint: impl Into<Complaint>) {
        let complaint = complaint.into();
        self.definition.is_broken |= complaint.diagnostic.is_error();
        self.complaints.push(complaint);
    }

    /// Reports a mistake in the use of a name, and points to where that is declared.
    pub fn report_about(&mut self, local: Local, diagnostic: Diagnostic) {
        match &self.names[local].meaning {
            Meaning::Variable(binding) => {
                let binder = self.span(self.ranges.variables[binding.id.index()]);
                self.report(diagnostic.with_related(binder, "declared here"));
            }
            _ => self.report(Complaint { about: Some(local), ..diagnostic.into() }),
        }
    }

    pub fn error(
        &mut self,
        code: Code,
        range: TextRange,
        message: impl Into<String>,
        help: impl Into<String>,
    ) {
        self.report(Diagnostic::new(code, self.span(range), message).with_help(help));
    }

    pub fn add_expr(&mut self, expr: Expr, range: TextRange) -> ExprId {
        self.ranges.exprs.push(range);
        self.exprs.push(expr);
        ExprId(self.exprs.len() as u32 - 1)
    }

    pub fn add_term(&mut self, term: Term, range: TextRange) -> TermId {
        self.ranges.terms.push(range);
        self.terms.push(term);
        TermId(self.terms.len() as u32 - 1)
    }

    pub fn add_variable(&mut self, variable: Variable, range: TextRange) -> VarId {
        self.ranges.variables.push(range);
        self.variables.push(variable);
        VarId(self.variables.len() as u32 - 1)
    }

    /// Stands for something whose mistake is reported elsewhere.
    pub fn hole(&mut self) -> VarId {
        self.definition.is_broken = true;
        self.add_variable(hole(), self.item)
    }

    pub fn missing_expr(&mut self) -> ExprId {
        let hole = self.hole();
        self.add_expr(Expr::Variable(hole), self.item)
    }

    /// The variable that a name means here, and the symbol that its occurrences count for.
    pub fn variable(&self, name: &str) -> Option<(VarId, Local)> {
        self.visible.get(name).map(|id| (*id, self.symbols[id]))
    }

    /// Makes a variable, which is not yet in scope.
    pub fn bind(
        &mut self,
        binders: &mut Binders,
        node: Option<ast::Name>,
        sort: Option<Sort>,
    ) -> VarId {
        let Some(node) = node else { return self.hole() };
        let (name, span): (Arc<str>, _) = (node.text().into(), self.span(node.range()));
        if &*name == "self" {
            self.report(built_in(&name, span));
        }
        if let Some((id, specifier, count)) = binders.bound.get_mut(&name) {
            if *specifier == binders.specifier {
                self.duplicate_binder(binders.kind, *id, span);
                return self.hole();
            }
            (*specifier, *count) = (binders.specifier, *count + 1);
            self.names.record(span.range, self.symbols[id], true);
            self.fix_sort(*id, sort, span.range);
            return *id;
        }
        let id = self.add_variable(Variable { name: name.clone(), sort }, span.range);
        binders.bound.insert(name.clone(), (id, binders.specifier, 1));
        binders.variables.push(id);
        let binding = Binding {
            // Only the whole model knows the owner.
            owner: Owner::Net,
            id,
            binder: binders.kind,
            construct: binders.construct,
            scope: Default::default(),
        };
        self.symbols.insert(id, self.names.add_variable(name, binding, span.range));
        id
    }

    /// Gives a variable the sort that the place of its binder implies.
    pub fn fix_sort(&mut self, id: VarId, sort: Option<Sort>, at: TextRange) {
        let variable = &mut self.variables[id.index()];
        match (variable.sort, sort) {
            (Some(old), Some(new)) if old != new => {
                let message = format!(
                    "`{}` is bound as a {}, but this place binds a {}",
                    variable.name,
                    old.name(),
                    new.name()
                );
                self.error(
                    Code::SortMismatch,
                    at,
                    message,
                    "remove the annotation, or use another name",
                );
            }
            (old, new) => variable.sort = old.or(new),
        }
    }

    fn duplicate_binder(&mut self, kind: Binder, first: VarId, span: Span) {
        let name = &self.variables[first.index()].name;
        let (list, help) = match kind {
            Binder::Parameter => ("parameter list", "give each parameter its own name".to_owned()),
            Binder::Range => ("list", "name each variable once".to_owned()),
            _ => (
                "template",
                format!(
                    "to ask for equal fields, bind two names and compare them: `{name} == {name}2`"
                ),
            ),
        };
        let diagnostic = Diagnostic::new(
            Code::DuplicateBinder,
            span,
            format!("`{name}` is bound twice in one {list}"),
        );
        self.report(
            diagnostic
                .with_related(self.span(self.ranges.variables[first.index()]), "first bound here")
                .with_help(help),
        );
    }

    pub fn symbol(&self, id: VarId) -> Option<Local> {
        self.symbols.get(&id).copied()
    }

    pub fn binding_mut(&mut self, id: VarId) -> Option<&mut Binding> {
        self.names.binding_mut(self.symbol(id)?)
    }

    /// Brings variables into scope until the end of the enclosing [`Self::scoped`]; `extent` is
    /// that stretch of text.
    pub fn enter(&mut self, variables: &[VarId], extent: TextRange) {
        for &id in variables {
            self.scope.push((id, self.visible.insert(self.variables[id.index()].name.clone(), id)));
            self.binding_mut(id).into_iter().for_each(|binding| binding.scope.push(extent));
        }
    }

    pub fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let result = lower(self);
        for (id, shadowed) in self.scope.drain(outer..).rev() {
            let name = &self.variables[id.index()].name;
            match shadowed {
                Some(shadowed) => self.visible.insert(name.clone(), shadowed),
                None => self.visible.remove(name),
            };
        }
        result
    }

    pub fn params(&mut self, list: Option<ast::ParamList>) -> Vec<VarId> {
        let Some(list) = list else { return Vec::new() };
        let mut binders = Binders::new(Binder::Parameter, &list);
        let params = list
            .params()
            .map(|param| self.bind(&mut binders, param.name(), sort_of(param.sort())))
            .collect();
        self.enter(&binders.variables, list.rest_of(self.item));
        params
    }

    /// Lowers ranges and leaves their variables in scope for the rest of `outer`.
    pub fn ranges(&mut self, node: Option<ast::Ranges>, outer: TextRange) -> Ranges {
        let Some(node) = node else {
            return Ranges { ranges: Vec::new(), filter: Some(self.missing_expr()) };
        };
        let mut binders = Binders::new(Binder::Range, &node);
        let mut ranges = Vec::new();
        for range in node.ranges() {
            let (domain, sort) = self.domain(range.domain());
            let entered = binders.variables.len();
            ranges.push((self.bind(&mut binders, range.name(), sort), domain));
            self.enter(&binders.variables[entered..], range.rest_of(outer));
        }
        Ranges { ranges, filter: node.guard().map(|guard| self.expr(guard.condition())) }
    }

    pub fn domain(&mut self, domain: Option<ast::Domain>) -> (Range, Option<Sort>) {
        match domain {
            Some(ast::Domain::Steps(steps)) => {
                let (from, to) = (self.expr(steps.from()), self.expr(steps.to()));
                (
                    Range::Steps { from, to, step: steps.step().map(|step| self.expr(Some(step))) },
                    Some(Sort::Number),
                )
            }
            Some(ast::Domain::List(list)) => {
                self.check_decimal_commas(&list);
                let values: Vec<_> = list.values().map(|value| self.data(Some(value))).collect();
                let sorts = values.iter().map(|&value| evident_sort(&self.exprs[value.index()]));
                let sort = sorts.reduce(|a, b| a.filter(|_| a == b)).flatten();
                (Range::List(values), sort)
            }
            Some(ast::Domain::Interval(_)) | None => (Range::List(vec![self.missing_expr()]), None),
        }
    }
}

pub(super) fn sort_of(annotation: Option<ast::SortRef>) -> Option<Sort> {
    let word = annotation?.text();
    [Sort::Number, Sort::Bool, Sort::Symbol, Sort::Locality, Sort::Process]
        .into_iter()
        .find(|sort| sort.name() == word)
}

pub(crate) fn built_in(name: &str, span: Span) -> Diagnostic {
    let message = format!("`{name}` is built in, and cannot be declared");
    Diagnostic::new(Code::DuplicateDefinition, span, message).with_help(format!(
        "`{name}` needs no declaration; if something else is meant, choose another name"
    ))
}
