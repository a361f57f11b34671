//! Lowers whole declarations.

use rowan::TextRange;
use stoklaim_model::{FormulaKind, Net};
use stoklaim_syntax::SyntaxNode;
use stoklaim_syntax::ast::{self, AstNode, Item};

use super::body::{Lowerer, Syntax};
use super::calculus::Construct;
use super::expr::Position;
use super::{Lowered, Root};
use crate::block::Form;

fn first_token(node: &SyntaxNode) -> TextRange {
    node.first_token().map_or(node.text_range(), |token| token.text_range())
}

impl Lowerer<'_> {
    pub fn declaration(mut self, form: Form, node: &SyntaxNode) -> Lowered {
        let Some(item) = Item::cast(node.clone()) else {
            self.ranges.names.push(self.item);
            let value = self.expr(node.children().find_map(ast::Expr::cast));
            let root = match form {
                Form::Override => Root::Constant { value, is_rate: false },
                _ => Root::Formula(FormulaKind::Formula, value),
            };
            return self.finish(root, Vec::new());
        };
        self.ranges.names.extend(item.names().map(|name| name.range()));
        if self.ranges.names.is_empty() {
            self.ranges.names.push(first_token(node));
        }
        let list = node.children().find_map(ast::ParamList::cast);
        if let (Item::Process(_), Some(list)) = (&item, &list) {
            self.allows(Construct::ProcessParameters, list);
        }
        let params = self.params(list);
        let root = self.root(&item);
        self.finish(root, params)
    }

    fn root(&mut self, item: &Item) -> Root {
        let keyword = first_token(item.syntax());
        match item {
            Item::Const(constant) => self.constant(constant.value(), false),
            Item::Rate(rate) => self.constant(rate.value(), true),
            Item::Process(process) => Root::Process(self.term(process.body())),
            Item::Net(net) => {
                self.allows_declaration(Construct::Net, keyword);
                Root::Net(Net::Nodes(self.nodes(net.nodes())))
            }
            Item::System(system) => {
                self.allows_declaration(Construct::System, keyword);
                Root::Net(Net::Term(self.term(system.body())))
            }
            Item::Formula(formula) => {
                Root::Formula(FormulaKind::Formula, self.expr(formula.value()))
            }
            Item::Assert(assertion) => {
                Root::Formula(FormulaKind::Assert, self.expr(assertion.value()))
            }
            Item::Sweep(sweep) => self.sweep(sweep),
            Item::Locality(_) => {
                self.allows_declaration(Construct::LocalityDeclaration, keyword);
                Root::Nothing
            }
            Item::Channel(_) => {
                self.allows_declaration(Construct::ChannelDeclaration, keyword);
                Root::Nothing
            }
            Item::Calculus(_) | Item::Import(_) | Item::Value(_) => Root::Nothing,
        }
    }

    fn constant(&mut self, value: Option<ast::Expr>, is_rate: bool) -> Root {
        Root::Constant { value: self.value_at(value, Position::Operand), is_rate }
    }
}
