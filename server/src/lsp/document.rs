//! A file that is open in the editor.

use std::hash::BuildHasher;
use std::path::PathBuf;

use rustc_hash::FxBuildHasher;
use stoklaim_frontend::{Analysis, Database, File};
use tower_lsp::lsp_types::{Diagnostic, Url};

use super::checks::Checks;
use super::extension::Results;
use super::positions::Text;

pub struct Document {
    /// Tells this document from an earlier one with the same URI.
    pub id: u64,
    pub uri: Url,
    pub version: i32,
    pub text: Text,
    /// Its name in the database, which is made up where it has none on disk.
    pub path: PathBuf,
    pub file: File,
    /// Its file is open under another path too, and that document stands for it.
    pub is_second_view: bool,
    /// Whether the database has yet to be given `text`.
    pub is_edited: bool,
    pub analysis: Option<Analysis>,
    /// What its views were last told that it [means](super::checks::Model::meaning).
    pub meaning: Option<u64>,
    /// A hash of its text and that of its imports, to which the places in its views refer.
    pub layout: u64,
    /// An error may hide the net. It is still a model then, so that lenses do not come and go.
    pub role: Role,
    pub checks: Checks,
    pub published: Option<(i32, Vec<Diagnostic>)>,
    pub published_results: Option<Results>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Library,
    Model,
}

impl Document {
    /// Whether it only shows a text that lives elsewhere: a side of a diff, or a file that is open
    /// under a second path. Other files neither refer to it nor edit it.
    pub fn is_copy(&self) -> bool {
        match self.uri.scheme() {
            "untitled" => false,
            "file" => self.is_second_view,
            _ => true,
        }
    }

    /// Says whether its text, or that of an import, is new since the last call. Equal offsets would
    /// not do: a blank that becomes a line break moves all that follows.
    pub fn note_layout(&mut self, db: &Database) -> bool {
        let files = self.analysis.iter().flat_map(|analysis| &analysis.files);
        let texts: Vec<_> = files.map(|&file| db.text(file)).collect();
        let layout = FxBuildHasher.hash_one(texts);
        std::mem::replace(&mut self.layout, layout) != layout
    }

    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}
