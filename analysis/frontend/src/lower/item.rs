//! Lowers whole declarations.

use std::sync::Arc;

use stoklaim_model::{
    Body, Calculus, Constant, ConstantId, Formula, FormulaId, FormulaKind, Net, Owner, Process,
    ProcessId,
};
use stoklaim_syntax::SyntaxNode;
use stoklaim_syntax::ast::{self, AstNode, Item};

use super::Context;
use super::body::Lowerer;
use super::calculus::Construct;
use super::expr::Position;
use crate::diagnostics::Unresolved;
use crate::source_map::BodySpans;
use crate::{Code, Diagnostic, Expected, File, Meaning, Span};

pub(super) fn params_of(item: &Item) -> Option<ast::ParamList> {
    item.syntax().children().find_map(ast::ParamList::cast)
}

/// The names of a declaration with their spans; a broken one that has none gets an empty name.
fn names_of(file: File, item: &Item) -> Vec<(Arc<str>, Span)> {
    let names: Vec<_> = item
        .names()
        .map(|name| (name.text().into(), Span::new(file, name.syntax().text_range())))
        .collect();
    if names.is_empty() { vec![("".into(), head(file, item.syntax()))] } else { names }
}

fn head(file: File, node: &SyntaxNode) -> Span {
    Span::new(file, node.first_token().map_or(node.text_range(), |token| token.text_range()))
}

impl Context {
    pub(super) fn lower_model_item(&mut self, file: File, item: &Item) {
        let keyword = head(file, item.syntax());
        match item {
            Item::Const(constant) => self.lower_constant(file, item, constant.value()),
            Item::Rate(rate) => self.lower_constant(file, item, rate.value()),
            Item::Process(process) => self.lower_process(file, item, process),
            Item::Net(_) | Item::System(_) => self.lower_net(file, item),
            Item::Locality(_) => drop(self.allows(Construct::LocalityDeclaration, keyword)),
            Item::Channel(_) => drop(self.allows(Construct::ChannelDeclaration, keyword)),
            Item::Calculus(_)
            | Item::Import(_)
            | Item::Value(_)
            | Item::Formula(_)
            | Item::Assert(_)
            | Item::Sweep(_) => {}
        }
    }

    fn lowerer(&mut self, owner: Owner, node: &SyntaxNode, name: Span) -> Lowerer<'_> {
        let spans = BodySpans::new(Span::new(name.file, node.text_range()), name);
        Lowerer::new(self, owner, spans.item, Body::default(), spans)
    }

    fn lower_constant(&mut self, file: File, item: &Item, value: Option<ast::Expr>) {
        let names = names_of(file, item);
        let next =
            |context: &Context| Owner::Constant(ConstantId(context.system.constants.len() as u32));
        let first = next(self);
        let mut lowerer = self.lowerer(first, item.syntax(), names[0].1);
        let params = lowerer.params(params_of(item));
        let value = lowerer.value_at(value, Position::Operand);
        let body = lowerer.finish();
        for ((params, body), (name, span)) in
            std::iter::repeat_n((params, body), names.len()).zip(names)
        {
            let owner = next(self);
            if owner != first {
                self.sources
                    .bodies
                    .insert(owner, BodySpans { name: span, ..self.sources.bodies[&first].clone() });
                for set in [&mut self.draft.broken, &mut self.draft.garbled] {
                    set.extend(set.contains(&first).then_some(owner));
                }
            }
            let is_rate = matches!(item, Item::Rate(_));
            self.system.constants.push(Constant { name, is_rate, params, value, body });
        }
    }

    fn lower_process(&mut self, file: File, item: &Item, process: &ast::ProcessDecl) {
        let (name, span) = names_of(file, item).swap_remove(0);
        let owner = Owner::Process(ProcessId(self.system.processes.len() as u32));
        let mut lowerer = self.lowerer(owner, item.syntax(), span);
        if let Some(list) = process.params() {
            lowerer.allows(Construct::ProcessParameters, &list);
        }
        let params = lowerer.params(process.params());
        let term = lowerer.term(process.body());
        let body = lowerer.finish();
        self.system.processes.push(Process { name, params, term, body });
    }

    fn lower_net(&mut self, file: File, item: &Item) {
        let (span, keyword) =
            (Span::new(file, item.syntax().text_range()), head(file, item.syntax()));
        let construct =
            if matches!(item, Item::Net(_)) { Construct::Net } else { Construct::System };
        let mut is_sound = self.allows(construct, keyword);
        let earlier = self.sources.bodies.remove(&Owner::Net);
        if let Some(first) = &earlier {
            let noun = match self.calculus {
                Calculus::StoKlaim | Calculus::PKlaim => "net",
                Calculus::StoCcs => "system",
                Calculus::Pepa => "system equation",
            };
            let diagnostic = Diagnostic::new(
                Code::DuplicateDefinition,
                keyword,
                format!("the model already has a {noun}"),
            )
            .with_related(first.name, "first defined here")
            .with_help(format!("a file and all that it imports have one {noun} between them"));
            self.diagnostics.extend((!self.damage.covers(first.item)).then_some(diagnostic));
            is_sound = false;
        }
        self.draft.broken.extend((!is_sound).then_some(Owner::Net));
        // A second net shares the body of the first, so that its names and variables still work in
        // the editor.
        let body = std::mem::take(&mut self.system.net_body);
        let mut lowerer = Lowerer::new(
            self,
            Owner::Net,
            span,
            body,
            earlier.unwrap_or(BodySpans::new(span, keyword)),
        );
        let net = match item {
            Item::Net(net) => Net::Nodes(lowerer.nodes(net.nodes())),
            _ => Net::Term(lowerer.term(item.syntax().children().find_map(ast::Term::cast))),
        };
        self.system.net_body = lowerer.finish();
        self.system.net.get_or_insert(net);
    }

    pub(super) fn lower_formula_item(&mut self, file: File, item: &Item, is_reported: bool) {
        let value = match item {
            Item::Formula(formula) => formula.value(),
            Item::Assert(assertion) => assertion.value(),
            Item::Sweep(sweep) => sweep.value(),
            _ => return,
        };
        let (name, span) = names_of(file, item).swap_remove(0);
        let mut lowerer = self.lowerer(self.next_formula(), item.syntax(), span);
        let params = lowerer.params(params_of(item));
        let kind = match item {
            Item::Sweep(sweep) => lowerer.sweep(sweep),
            Item::Assert(_) => FormulaKind::Assert,
            _ => FormulaKind::Formula,
        };
        let value = lowerer.expr(value);
        let (body, reported) = (lowerer.finish(), is_reported && params.is_empty());
        self.formulas.push(Formula { name, kind, params, value, body, reported });
    }

    pub(super) fn lower_argument_formula(
        &mut self,
        text: &str,
        file: File,
        tree: &ast::SourceFile,
    ) {
        let mut lowerer = self.lowerer(
            self.next_formula(),
            tree.syntax(),
            Span::new(file, tree.syntax().text_range()),
        );
        let value = lowerer.expr(tree.expr());
        let (body, kind) = (lowerer.finish(), FormulaKind::Formula);
        self.formulas.push(Formula {
            name: text.into(),
            kind,
            params: Vec::new(),
            value,
            body,
            reported: true,
        });
    }

    /// Every member of a family takes the new value.
    pub(super) fn override_constant(&mut self, name: &str, file: File, tree: &ast::SourceFile) {
        let span = Span::new(file, tree.syntax().text_range());
        let name = stoklaim_syntax::name_value(name);
        let Some(Meaning::Constant(id) | Meaning::Rate { id, .. }) =
            self.names.declared(&name).map(|id| self.names[id].meaning.clone())
        else {
            return self.unresolved.push(Unresolved {
                name: name.into(),
                span,
                item: span,
                expected: Expected::Override,
                arguments: 0,
            });
        };
        let (owner, old) = (Owner::Constant(id), &self.system.constants[id.index()]);
        let body = Body { variables: old.body.variables.clone(), ..Body::default() };
        let spans = BodySpans {
            exprs: Vec::new(),
            terms: Vec::new(),
            ..self.sources.bodies[&owner].clone()
        };
        let mut lowerer = Lowerer::new(self, owner, span, body, spans);
        let value = lowerer.expr(tree.expr());
        let body = lowerer.finish();
        let constant = &mut self.system.constants[id.index()];
        (constant.value, constant.body) = (value, body);
    }

    fn next_formula(&self) -> Owner {
        Owner::Formula(FormulaId(self.formulas.len() as u32))
    }
}
