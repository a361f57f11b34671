//! Lowers nets.

use rowan::ast::AstChildren;
use stoklaim_model::{Content, Mapping, Node};
use stoklaim_syntax::ast::{self, AstNode};

use super::body::{Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use crate::{Code, Expected, Meaning};

impl Lowerer<'_> {
    pub fn nodes(&mut self, nodes: AstChildren<ast::NetNode>) -> Vec<Node> {
        let lower = |node| match node {
            ast::NetNode::Empty(_) => None,
            ast::NetNode::For(node) => Some(self.scoped(|this| {
                Node::For(this.ranges(node.ranges(), node.range()), this.nodes(node.nodes()))
            })),
            ast::NetNode::Site(node) => Some(self.site(&node)),
        };
        nodes.filter_map(lower).collect()
    }

    fn site(&mut self, node: &ast::SiteNode) -> Node {
        // An address that means something else has been reported as a duplicate.
        let is_taken = |address: &ast::NameExpr| {
            let is_variable =
                |name: &str| address.indices().is_none() && self.variable(name).is_some();
            let is_site = |name: &str| {
                self.names
                    .declared(name)
                    .is_some_and(|id| matches!(self.names[id].meaning, Meaning::Site(_)))
            };
            address.name().is_some_and(|name| !is_variable(&name.text()) && !is_site(&name.text()))
        };
        let address = node.address().filter(|address| !is_taken(address));
        let address = self.expr_at(address.map(ast::Expr::Name), Position::Site);
        let rate = node.rate().map(|rate| {
            self.allows(Construct::NodeRate, &rate);
            self.expr_at(rate.value(), Position::Rate)
        });
        let mappings =
            node.environment().into_iter().flat_map(|environment| environment.mappings());
        let environment = mappings.filter_map(|mapping| self.mapping(&mapping, node)).collect();
        let content = match node.tuple() {
            Some(tuple) => {
                Content::Tuple(tuple.fields().map(|field| self.data(Some(field))).collect())
            }
            None => Content::Process(self.term(node.process())),
        };
        Node::Site { address, rate, environment, content }
    }

    fn mapping(&mut self, node: &ast::Mapping, site: &ast::SiteNode) -> Option<Mapping> {
        let lower = |target: ast::MappingTarget| {
            let probability = target.weight().map(|weight| self.expr(weight.value()));
            (probability, self.expr_at(target.site().map(ast::Expr::Name), Position::Site))
        };
        let targets: Vec<_> = node.targets().map(lower).collect();
        let condition = node.guard().map(|guard| self.expr(guard.condition()));
        if targets.len() > 1 || targets.iter().any(|(probability, _)| probability.is_some()) {
            self.allows(Construct::Distribution, node);
        }
        let name = node.locality()?;
        if name.text() == "self" {
            // The papers spell this mapping out, and it says nothing new.
            let is_home =
                |target: ast::MappingTarget| code_of(target.site()) == code_of(site.address());
            if !node.targets().all(is_home) {
                let message =
                    "`self` always means the site itself, so it cannot be mapped to anything else";
                self.error(
                    Code::ConflictingEnvironment,
                    node.range(),
                    message,
                    "remove this mapping",
                );
            }
            return None;
        }
        let symbol = self.note(&name, self.names.declared(&name.text()), Expected::Locality, 0)?;
        let Meaning::Locality(locality) = self.names[symbol].meaning else {
            self.wrong_kind(
                symbol,
                name.range(),
                "a locality",
                "an environment maps the names that are declared with `locality`",
            );
            return None;
        };
        self.ranges.mappings.push((targets.first()?.1, node.range()));
        Some(Mapping { locality, targets, condition })
    }
}

/// The text without its spaces.
fn code_of(address: Option<ast::NameExpr>) -> Option<String> {
    Some(address?.syntax().to_string().split_whitespace().collect())
}
