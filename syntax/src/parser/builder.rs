//! Builds the green tree bottom-up, so that a finished node can become the first child of another.

use rowan::{GreenNode, GreenToken, Language as _, NodeOrToken};
use rustc_hash::FxHashMap;

use crate::{SyntaxKind, Tree};

/// Where a node will start.
#[derive(Clone, Copy)]
pub(crate) struct Mark(usize);

struct Child {
    element: NodeOrToken<GreenNode, GreenToken>,
    height: usize,
    is_skipped: bool,
}

/// Unlike rowan's own builder it shares tokens only: sharing nodes rehashes whole subtrees, which
/// is quadratic.
#[derive(Default)]
pub(super) struct Builder<'a> {
    children: Vec<Child>,
    tokens: FxHashMap<(SyntaxKind, &'a str), GreenToken>,
}

impl<'a> Builder<'a> {
    pub fn mark(&self) -> Mark {
        Mark(self.children.len())
    }

    pub fn token(&mut self, kind: SyntaxKind, text: &'a str) {
        let token = self
            .tokens
            .entry((kind, text))
            .or_insert_with(|| GreenToken::new(Tree::kind_to_raw(kind), text));
        let is_skipped = kind.is_trivia() || kind == SyntaxKind::Unknown;
        self.children.push(Child { element: token.clone().into(), height: 0, is_skipped });
    }

    /// Makes a node of all since `mark` but the leading trivia, and returns its height.
    pub fn wrap(&mut self, mark: Mark, kind: SyntaxKind) -> usize {
        let start =
            mark.0 + self.children[mark.0..].iter().take_while(|child| child.is_skipped).count();
        let height = 1 + self.children[start..].iter().map(|child| child.height).max().unwrap_or(0);
        let node = self.node(start, kind);
        self.children.push(Child { element: node.into(), height, is_skipped: false });
        height
    }

    pub fn finish(mut self) -> GreenNode {
        self.node(0, SyntaxKind::SourceFile)
    }

    fn node(&mut self, start: usize, kind: SyntaxKind) -> GreenNode {
        GreenNode::new(
            Tree::kind_to_raw(kind),
            self.children.drain(start..).map(|child| child.element),
        )
    }
}
