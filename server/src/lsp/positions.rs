//! Protocol positions to byte offsets and back. Whatever lies outside the text is moved to its
//! nearest place inside.

use ropey::Rope;
use stoklaim_syntax::{TextRange, TextSize};
use tower_lsp::lsp_types::{Position, Range, TextDocumentContentChangeEvent};

/// What the `character` of a position counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
}

/// A text that knows its lines. Cloning it is cheap.
#[derive(Clone)]
pub struct Text {
    rope: Rope,
    encoding: Encoding,
}

impl Text {
    pub fn new(text: &str, encoding: Encoding) -> Self {
        Text { rope: Rope::from_str(text), encoding }
    }

    pub fn contents(&self) -> String {
        String::from(&self.rope)
    }

    pub fn whole(&self) -> TextRange {
        TextRange::up_to(TextSize::new(self.rope.len_bytes() as u32))
    }

    pub fn apply(&mut self, change: &TextDocumentContentChangeEvent) {
        let Some(range) = change.range else {
            self.rope = Rope::from_str(&change.text);
            return;
        };
        let (from, to) = (self.char_index(range.start), self.char_index(range.end));
        self.rope.remove(from.min(to)..from.max(to));
        self.rope.insert(from.min(to), &change.text);
    }

    pub fn offset(&self, position: Position) -> TextSize {
        TextSize::new(self.rope.char_to_byte(self.char_index(position)) as u32)
    }

    pub fn text_range(&self, range: Range) -> TextRange {
        TextRange::empty(self.offset(range.start)).cover_offset(self.offset(range.end))
    }

    pub fn position(&self, offset: TextSize) -> Position {
        let offset = usize::from(offset).min(self.rope.len_bytes());
        let line = self.rope.byte_to_line(offset);
        let bytes = offset - self.rope.line_to_byte(line);
        let character = match self.encoding {
            Encoding::Utf16 if self.rope.len_chars() != self.rope.len_bytes() => {
                let line = self.rope.line(line);
                line.char_to_utf16_cu(line.byte_to_char(bytes))
            }
            _ => bytes,
        };
        Position::new(line as u32, character as u32)
    }

    pub fn range(&self, range: TextRange) -> Range {
        Range::new(self.position(range.start()), self.position(range.end()))
    }

    fn char_index(&self, position: Position) -> usize {
        let Some(line) = self.rope.get_line(position.line as usize) else {
            return self.rope.len_chars();
        };
        let line_end = line
            .chars_at(line.len_chars())
            .reversed()
            .take_while(|c| matches!(c, '\r' | '\n'))
            .count();
        let units = position.character as usize;
        let column = match self.encoding {
            Encoding::Utf8 => line.byte_to_char(units.min(line.len_bytes())),
            Encoding::Utf16 => line.utf16_cu_to_char(units.min(line.len_utf16_cu())),
        };
        self.rope.line_to_char(position.line as usize) + column.min(line.len_chars() - line_end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offset(text: &str, encoding: Encoding, line: u32, character: u32) -> u32 {
        Text::new(text, encoding).offset(Position::new(line, character)).into()
    }

    #[test]
    fn every_character_goes_there_and_back() {
        let source = "a😀é\u{c}\u{85}\u{2028}b\nc\rd😀";
        for encoding in [Encoding::Utf8, Encoding::Utf16] {
            let text = Text::new(source, encoding);
            for (at, _) in source.char_indices() {
                let at = TextSize::new(at as u32);
                assert_eq!(text.offset(text.position(at)), at);
            }
            assert_eq!(text.range(text.whole()).end.line, 2);
        }
    }

    #[test]
    fn positions_outside_the_text_are_clamped() {
        assert_eq!(offset("ab\r\ncd", Encoding::Utf16, 0, 99), 2);
        assert_eq!(offset("ab\r\ncd", Encoding::Utf8, 7, 0), 6);
        assert_eq!(offset("a😀", Encoding::Utf16, 0, 2), 1);
        assert_eq!(offset("a😀", Encoding::Utf8, 0, 3), 1);
    }
}
