//! The parts of a Markdown page that can be checked.

use pulldown_cmark::{CodeBlockKind, Event, Parser, Tag, TagEnd};

#[derive(Default)]
pub struct Page {
    pub blocks: Vec<Block>,
    /// The text outside code blocks.
    pub prose: String,
    pub links: Vec<String>,
    pub anchors: Vec<String>,
}

pub struct Block {
    pub line: usize,
    pub text: String,
    /// What follows the opening fence.
    info: String,
}

impl Block {
    pub fn language(&self) -> &str {
        self.info.split(' ').next().unwrap_or_default()
    }

    pub fn has(&self, flag: &str) -> bool {
        self.info.split(' ').any(|word| word == flag)
    }

    pub fn option(&self, key: &str) -> Option<&str> {
        self.info.split(' ').find_map(|word| word.strip_prefix(key)?.strip_prefix('='))
    }
}

impl Page {
    pub fn parse(markdown: &str) -> Self {
        let mut page = Self::default();
        let mut block = None;
        let mut heading_start = 0;
        for (event, range) in Parser::new(markdown).into_offset_iter() {
            match event {
                Event::Start(Tag::CodeBlock(CodeBlockKind::Fenced(info))) => {
                    let line = markdown[..range.start].lines().count() + 1;
                    block = Some(Block { line, text: String::new(), info: info.into_string() });
                }
                Event::End(TagEnd::CodeBlock) => page.blocks.extend(block.take()),
                Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }) => {
                    page.links.push(dest_url.into_string());
                }
                Event::Start(Tag::Heading { .. }) => heading_start = page.prose.len(),
                Event::End(TagEnd::Heading(_)) => {
                    page.anchors.push(anchor(&page.prose[heading_start..]))
                }
                Event::Text(text) | Event::Code(text) => match &mut block {
                    Some(block) => block.text += &text,
                    None => page.prose += &text,
                },
                Event::SoftBreak | Event::End(TagEnd::Paragraph | TagEnd::Item) => {
                    page.prose.push('\n')
                }
                _ => {}
            }
        }
        page
    }
}

fn anchor(heading: &str) -> String {
    heading
        .to_lowercase()
        .replace(' ', "-")
        .replace(|c: char| !(c.is_alphanumeric() || "-_".contains(c)), "")
}
