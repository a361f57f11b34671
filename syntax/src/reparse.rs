//! Parses only the declarations that an edit touches.

use rowan::{NodeOrToken, TextRange, TextSize};

use crate::ast::{AstNode, Item};
use crate::limits::MAX_ERRORS;
use crate::{
    Atoms, MAX_FILE_SIZE, Parse, SyntaxElement, SyntaxError, SyntaxKind, SyntaxNode,
    parse_with_atoms,
};

impl Parse {
    /// What [`crate::parse`] gives for the `.sk` text `new`, if that follows cheaply from this
    /// parse of `old`.
    ///
    /// The edit is parsed between the nearest sound declarations on each side. If they come out as
    /// before, it has no effect beyond them.
    pub fn reparse(&self, old: &str, new: &str) -> Option<Parse> {
        if self.guessed_atoms
            || old.len().max(new.len()) > MAX_FILE_SIZE
            || self.errors.len() >= MAX_ERRORS
        {
            return None;
        }
        let (root, edit) = (self.syntax(), changed(old, new));
        let is_sound = |node: &SyntaxNode| {
            Item::can_cast(node.kind()) && is_clear(node.text_range(), &self.errors)
        };
        let (first, last) = (
            root.child_or_token_at_range(byte(edit.start(), old)?)?,
            root.child_or_token_at_range(byte(edit.end(), old)?)?,
        );
        let before = std::iter::successors(
            first.prev_sibling_or_token(),
            SyntaxElement::prev_sibling_or_token,
        );
        let after = std::iter::successors(
            last.next_sibling_or_token(),
            SyntaxElement::next_sibling_or_token,
        );
        let before = before.filter_map(SyntaxElement::into_node).find(is_sound);
        let after = after.filter_map(SyntaxElement::into_node).find(is_sound);

        let start = before.as_ref().map_or(0.into(), |node| node.text_range().start());
        let end = after.as_ref().map_or(TextSize::of(old), |node| node.text_range().end());
        let moved = |offset: TextSize| offset + TextSize::of(new) - TextSize::of(old);
        let text = &new[TextRange::new(start, moved(end))];
        let window = parse_with_atoms(text, Atoms::Located);
        let inner = window.syntax();
        let keeps = |guard: &Option<SyntaxNode>, now: Option<SyntaxElement>| {
            guard.as_ref().is_none_or(|guard| {
                now.and_then(SyntaxElement::into_node).is_some_and(|now| {
                    now.green() == guard.green() && is_clear(now.text_range(), &window.errors)
                })
            })
        };
        let is_contained = keeps(&before, inner.first_child_or_token())
            && keeps(&after, inner.last_child_or_token());
        let ignores_calculus = || {
            let former = parse_with_atoms(&old[TextRange::new(start, end)], Atoms::Located);
            window == parse_with_atoms(text, Atoms::Bare)
                && calculus_clues(&inner) == calculus_clues(&former.syntax())
        };
        // Parsing the window three times pays only if it is a small part of the text.
        if !is_contained || text.len() > 1_000.max(new.len() / 4) || !ignores_calculus() {
            return None;
        }

        let earlier = self.errors.iter().filter(|error| error.range.start() < start).cloned();
        let later =
            self.errors.iter().filter(|error| after.is_some() && error.range.start() >= end);
        let within = window.errors.iter().map(|error| shifted(error, |offset| offset + start));
        let errors: Vec<_> =
            earlier.chain(within).chain(later.map(|error| shifted(error, moved))).collect();
        let replaced = before.map_or(0, |node| node.index())
            ..after.map_or(self.green.children().len(), |node| node.index() + 1);
        let green = self
            .green
            .splice_children(replaced, window.green.children().map(NodeOrToken::to_owned));
        (errors.len() < MAX_ERRORS).then_some(Parse { green, errors, guessed_atoms: false })
    }
}

/// The bytes of `old` between what it shares with the start and the end of `new`.
fn changed(old: &str, new: &str) -> TextRange {
    // Whole stretches compare much faster than single bytes.
    const STRETCH: usize = 256;
    let (old, new) = (old.as_bytes(), new.as_bytes());
    let stretches = old.chunks_exact(STRETCH).zip(new.chunks_exact(STRETCH));
    let mut start = STRETCH * stretches.take_while(|(a, b)| a == b).count();
    start += old[start..].iter().zip(&new[start..]).take_while(|(a, b)| a == b).count();

    let (old_rest, new_rest) = (&old[start..], &new[start..]);
    let stretches = old_rest.rchunks_exact(STRETCH).zip(new_rest.rchunks_exact(STRETCH));
    let mut kept = STRETCH * stretches.take_while(|(a, b)| a == b).count();
    let ends = old_rest.iter().rev().skip(kept).zip(new_rest.iter().rev().skip(kept));
    kept += ends.take_while(|(a, b)| a == b).count();
    TextRange::new(TextSize::new(start as u32), TextSize::new((old.len() - kept) as u32))
}

/// The byte at `offset`, or the last one.
fn byte(offset: TextSize, text: &str) -> Option<TextRange> {
    Some(TextRange::at(offset.min(TextSize::of(text).checked_sub(1.into())?), 1.into()))
}

fn is_clear(range: TextRange, errors: &[SyntaxError]) -> bool {
    errors.iter().all(|error| error.range.intersect(range).is_none())
}

/// The words from which the parser guesses the calculus of the whole file, each with the tokens
/// beside it.
fn calculus_clues(root: &SyntaxNode) -> Vec<(SyntaxKind, String, String)> {
    let tokens = root.descendants_with_tokens().filter_map(SyntaxElement::into_token);
    let code: Vec<_> = tokens.filter(|token| !token.kind().is_trivia()).collect();
    let clue = |(index, token): (usize, &crate::SyntaxToken)| {
        ["calculus", "import", "net", "system", "channel"].contains(&token.text()).then(|| {
            let before =
                index.checked_sub(1).map_or(SyntaxKind::Semicolon, |index| code[index].kind());
            (
                before,
                token.text().to_owned(),
                code.get(index + 1).map(ToString::to_string).unwrap_or_default(),
            )
        })
    };
    code.iter().enumerate().filter_map(clue).collect()
}

fn shifted(error: &SyntaxError, shift: impl Fn(TextSize) -> TextSize) -> SyntaxError {
    let mut error = error.clone();
    for range in [&mut error.range].into_iter().chain(error.fix.as_mut().map(|fix| &mut fix.range))
    {
        *range = TextRange::new(shift(range.start()), shift(range.end()));
    }
    error
}
