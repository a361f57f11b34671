//! Typed views of the syntax tree.
//!
//! Where an expression or a process is due but absent, the tree has an empty [`MissingExpr`] or
//! [`MissingTerm`]. Any accessor may return `None` on broken code; a syntax error has then been
//! reported.

pub use rowan::ast::AstNode;

use crate::{SyntaxKind, SyntaxNode, SyntaxToken};

/// Declares nodes. `name: Type` is the first such child, `name: Type[n]` the nth, and
/// `name: [Type]` all of them.
macro_rules! nodes {
    ($($(#[$doc:meta])* $node:ident { $($(#[$field_doc:meta])* $field:ident: $shape:tt $([$nth:literal])?),* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub struct $node(crate::SyntaxNode);

        impl AstNode for $node {
            type Language = crate::Tree;

            fn can_cast(kind: crate::SyntaxKind) -> bool {
                kind == crate::SyntaxKind::$node
            }

            fn cast(node: crate::SyntaxNode) -> Option<Self> {
                Self::can_cast(node.kind()).then_some(Self(node))
            }

            fn syntax(&self) -> &crate::SyntaxNode {
                &self.0
            }
        }

        impl $node {
            $(accessor!($(#[$field_doc])* $field $shape $($nth)?);)*
        }
    )*};
}

macro_rules! accessor {
    ($(#[$doc:meta])* $field:ident [$child:ident]) => {
        $(#[$doc])*
        pub fn $field(&self) -> rowan::ast::AstChildren<$child> {
            rowan::ast::support::children(&self.0)
        }
    };
    ($(#[$doc:meta])* $field:ident $child:ident) => {
        $(#[$doc])*
        pub fn $field(&self) -> Option<$child> {
            rowan::ast::support::child(&self.0)
        }
    };
    ($(#[$doc:meta])* $field:ident $child:ident $nth:literal) => {
        $(#[$doc])*
        pub fn $field(&self) -> Option<$child> {
            rowan::ast::support::children(&self.0).nth($nth)
        }
    };
}

macro_rules! alternatives {
    ($(#[$doc:meta])* $name:ident { $($variant:ident($node:ident)),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash)]
        pub enum $name {
            $($variant($node),)*
        }

        impl AstNode for $name {
            type Language = crate::Tree;

            fn can_cast(kind: crate::SyntaxKind) -> bool {
                matches!(kind, $(crate::SyntaxKind::$node)|*)
            }

            fn cast(node: crate::SyntaxNode) -> Option<Self> {
                match node.kind() {
                    $(crate::SyntaxKind::$node => $node::cast(node).map(Self::$variant),)*
                    _ => None,
                }
            }

            fn syntax(&self) -> &crate::SyntaxNode {
                match self {
                    $(Self::$variant(node) => node.syntax(),)*
                }
            }
        }
    };
}

mod exprs;
mod items;
mod terms;

pub use exprs::*;
pub use items::*;
pub use terms::*;

/// The node's own tokens, without trivia.
fn tokens(node: &SyntaxNode) -> impl Iterator<Item = SyntaxToken> + use<> {
    node.children_with_tokens()
        .filter_map(|child| child.into_token())
        .filter(|token| !token.kind().is_trivia())
}

fn has_token(node: &SyntaxNode, kind: SyntaxKind) -> bool {
    tokens(node).any(|token| token.kind() == kind)
}
