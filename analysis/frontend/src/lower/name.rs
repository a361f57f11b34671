//! Resolves names, and lowers the expressions that start with one.

use rowan::TextRange;
use stoklaim_model::{Expr, ExprId, Function, Sort, Term};
use stoklaim_syntax::ast;

use super::Unresolved;
use super::body::{Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use super::table::Local;
use crate::diagnostic::counted;
use crate::{Code, Diagnostic, Expected, Meaning, has_sites};

const FUNCTIONS: [Function; 9] = {
    use Function::*;
    [Min, Max, Abs, Floor, Ceil, Pow, Sqrt, Exp, Log]
};

impl Lowerer<'_> {
    /// What a name means here, without noting the occurrence.
    pub fn peek(&self, name: &str) -> Option<Local> {
        self.variable(name).map(|(_, symbol)| symbol).or_else(|| self.names.declared(name))
    }

    /// Notes an occurrence of `found`, or else an unknown name.
    pub fn note(
        &mut self,
        node: &ast::NameRef,
        found: Option<Local>,
        expected: Expected,
        arguments: usize,
    ) -> Option<Local> {
        match found {
            Some(symbol) => self.names.record(node.range(), symbol, false),
            None => {
                self.definition.is_broken = true;
                self.unresolved.push(Unresolved {
                    name: node.text().into(),
                    span: node.range(),
                    item: self.item,
                    expected,
                    arguments,
                });
            }
        }
        found
    }

    /// Reports a name of the wrong kind.
    pub fn wrong_kind(
        &mut self,
        symbol: Local,
        range: TextRange,
        wanted: &str,
        help: impl Into<String>,
    ) {
        let word = &self.names[symbol];
        let message =
            format!("`{}` is a {}, but {wanted} is needed here", word.name, word.meaning.noun());
        let diagnostic = Diagnostic::new(Code::SortMismatch, self.span(range), message);
        self.report_about(symbol, diagnostic.with_help(help));
    }

    /// Reports a wrong number of arguments, or of indices for a site.
    pub fn has_arity(&mut self, id: Local, given: usize, range: TextRange) -> bool {
        let symbol = &self.names[id];
        let Some(&wanted) = symbol.arities.first().filter(|_| !symbol.arities.contains(&given))
        else {
            return true;
        };
        let (name, noun) = (&symbol.name, symbol.meaning.noun());
        let (one, many, help) = match symbol.meaning {
            Meaning::Site(_) => {
                ("index", "indices", "write it as the net does; in a formula, `_` is any site")
            }
            _ if wanted == 0 => ("argument", "arguments", "remove the arguments"),
            _ => ("argument", "arguments", Code::WrongArity.help()),
        };
        let message = format!(
            "the {noun} `{name}` takes {}, but here it has {}",
            counted(wanted, one, many),
            counted(given, one, many)
        );
        let diagnostic = Diagnostic::new(Code::WrongArity, self.span(range), message);
        self.report_about(id, diagnostic.with_help(help));
        false
    }

    pub fn arguments(&mut self, list: Option<ast::ArgList>) -> Vec<ExprId> {
        list.iter()
            .flat_map(ast::ArgList::fields)
            .map(|field| self.value_at(Some(field), Position::Data))
            .collect()
    }

    /// `name`, `name(arguments)` or `name[indices]`.
    pub fn name_expr(&mut self, node: &ast::NameExpr, position: Position) -> Option<Expr> {
        let name = node.name()?;
        if let Some(list) = node.indices() {
            return self.indexed_site(node, &name, &list);
        }
        let (text, list) = (name.text(), node.args());
        let found = self.peek(&text);
        if self.is_built_in(&text, found, list.is_some()) {
            return self.built_in(node, &text);
        }
        let may_be_truth =
            !matches!(position, Position::Target | Position::Site | Position::Thread);
        let reads_state = self.in_formula || self.in_timing;
        if text == "finished" && found.is_none() && list.is_none() && may_be_truth && reads_state {
            return self.allows_state_formula(node, false).then_some(Expr::Finished);
        }
        if self.in_formula
            && !has_sites(self.calculus)
            && matches!(position, Position::Operand | Position::Summand)
            && self.is_process(found)
        {
            return self.consumption(&ast::Expr::Name(node.clone()), None);
        }
        let arguments = self.arguments(list);
        let symbol =
            self.note(&name, found, position.expected(self.in_formula), arguments.len())?;
        match self.names[symbol].meaning.clone() {
            Meaning::Action(_) => {
                self.wrong_kind(
                    symbol,
                    node.range(),
                    "a value",
                    "a channel stands only in a prefix, or in an action set such as `{a}`",
                );
                None
            }
            Meaning::Sweep(_) => {
                self.wrong_kind(
                    symbol,
                    node.range(),
                    "a single value",
                    "name its expression with `formula`, and use that in both places",
                );
                None
            }
            Meaning::Formula(_) if !self.in_formula || self.in_timing => {
                self.wrong_kind(
                    symbol,
                    node.range(),
                    "a value",
                    "a formula asks about the model, so the model cannot depend on it",
                );
                None
            }
            Meaning::Site(_) if !arguments.is_empty() => {
                self.error(
                    Code::WrongArity,
                    node.range(),
                    format!("the site `{text}` takes no arguments"),
                    format!("indices go in square brackets: `{text}[1]`"),
                );
                None
            }
            _ if !self.has_arity(symbol, arguments.len(), node.range()) => None,
            Meaning::Variable(binding) => Some(Expr::Variable(binding.id)),
            Meaning::Constant(id) | Meaning::Rate { id, .. } => Some(Expr::Constant(id, arguments)),
            Meaning::Value => Some(Expr::Symbol(self.names[symbol].name.clone())),
            Meaning::Locality(id) => Some(Expr::Locality(id)),
            Meaning::Site(id) => Some(Expr::Site(id, arguments)),
            Meaning::Process(id) => {
                Some(Expr::Process(self.add_term(Term::Call(id, arguments), node.range())))
            }
            Meaning::Formula(id) => Some(Expr::Formula(id, arguments)),
        }
    }

    fn is_process(&self, symbol: Option<Local>) -> bool {
        symbol.is_some_and(|symbol| match &self.names[symbol].meaning {
            Meaning::Process(_) => true,
            Meaning::Variable(binding) => {
                self.variables[binding.id.index()].sort == Some(Sort::Process)
            }
            _ => false,
        })
    }

    /// Only a site has indices, so no variable shadows it.
    fn indexed_site(
        &mut self,
        node: &ast::NameExpr,
        name: &ast::NameRef,
        list: &ast::IndexList,
    ) -> Option<Expr> {
        let indices: Vec<_> = list.indices().map(|index| self.data(Some(index))).collect();
        let text = name.text();
        let symbol = self.note(
            name,
            self.names.declared(&text).or(self.peek(&text)),
            Expected::Site,
            indices.len(),
        )?;
        let Meaning::Site(id) = self.names[symbol].meaning else {
            self.wrong_kind(
                symbol,
                node.range(),
                "a site",
                "only sites have indices; arguments go in round brackets",
            );
            return None;
        };
        self.has_arity(symbol, indices.len(), node.range()).then_some(Expr::Site(id, indices))
    }

    /// These words are not reserved: a declaration that could be meant comes first.
    fn is_built_in(&self, name: &str, found: Option<Local>, has_arguments: bool) -> bool {
        let symbol = found.map(|id| &self.names[id]);
        if has_arguments {
            stoklaim_syntax::FUNCTIONS.contains(&name)
                && symbol.is_none_or(|it| it.arities[..] == [0])
        } else {
            name == "self"
                || (name == "deadlock"
                    && symbol.is_none_or(|it| {
                        matches!(it.meaning, Meaning::Formula(_) | Meaning::Sweep(_))
                    }))
        }
    }

    fn built_in(&mut self, node: &ast::NameExpr, name: &str) -> Option<Expr> {
        let mut fields: Vec<_> = node.args().iter().flat_map(ast::ArgList::fields).collect();
        let function = FUNCTIONS.into_iter().find(|function| function.name() == name);
        let wanted = match name {
            "min" | "max" => None,
            "pow" => Some(2),
            "self" | "deadlock" => Some(0),
            _ => Some(1),
        };
        if wanted.map_or(fields.is_empty(), |wanted| wanted != fields.len()) {
            let describe = |count| counted(count, "argument", "arguments");
            let wanted = wanted.map_or("at least 1 argument".to_owned(), describe);
            let message =
                format!("`{name}` takes {wanted}, but here it has {}", describe(fields.len()));
            self.error(Code::WrongArity, node.range(), message, format!("give it {wanted}"));
            return None;
        }
        match (name, function) {
            (_, Some(function)) => Some(Expr::Function(
                function,
                fields
                    .into_iter()
                    .map(|field| self.value_at(Some(field), Position::Operand))
                    .collect(),
            )),
            ("self", _) => self.allows(Construct::SelfLocality, node).then_some(Expr::SelfLocality),
            ("count", _) => {
                self.allows_state_formula(node, true).then(|| self.counted_atom(&fields.pop()?))?
            }
            _ => self.allows_state_formula(node, false).then_some(Expr::Deadlock),
        }
    }
}
