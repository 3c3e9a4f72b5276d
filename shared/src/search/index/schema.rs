//! The fields of the index. It has one entry for each section of each document.

use std::sync::LazyLock;

use tantivy::schema::{FAST, Field, IndexRecordOption, STORED, STRING, Schema, TextFieldIndexing, TextOptions};

use crate::ids::DocumentId;
use crate::text::{Language, Word};

pub const LEVEL: &str = "level";
pub const DAY: &str = "day";
pub const FILE_HASH: &str = "file_hash";
pub const TEXT_HASH: &str = "text_hash";
pub const VECTORS: &str = "vectors";
pub const TAG_VECTORS: &str = "tag_vectors";

pub static FIELDS: LazyLock<Fields> = LazyLock::new(Fields::new);

pub struct Fields {
    pub schema: Schema,
    /// The section's words, stemmed for its language.
    pub stems: Field,
    /// Its words as they are spelled, in order: for phrases, typos, and queries typed without accents.
    pub spellings: Field,
    /// Stems of the title, the headings, the tags and the path.
    pub labels: Field,
    /// Reference numbers, amounts, addresses and file names, whole.
    pub codes: Field,
    pub language: Field,
    pub facets: Field,
    /// Leads from a vector in a vector store back to its section.
    pub passage_keys: Field,
    pub level: Field,
    pub day: Field,
    pub file_hash: Field,
    pub text_hash: Field,
    pub vectors: Field,
    pub tag_vectors: Field,
    pub entry: Field,
}

impl Fields {
    fn new() -> Self {
        // Words are analysed before they reach Tantivy, which only has to split them at the spaces.
        let words = |record| {
            let indexing = TextFieldIndexing::default().set_tokenizer("whitespace").set_index_option(record);
            TextOptions::default().set_indexing_options(indexing)
        };
        let mut schema = Schema::builder();
        Self {
            stems: schema.add_text_field("stems", words(IndexRecordOption::WithFreqs)),
            spellings: schema.add_text_field("spellings", words(IndexRecordOption::WithFreqsAndPositions)),
            labels: schema.add_text_field("labels", words(IndexRecordOption::WithFreqs)),
            codes: schema.add_text_field("codes", STRING),
            language: schema.add_text_field("language", STRING),
            facets: schema.add_text_field("facets", STRING),
            passage_keys: schema.add_text_field("passage_keys", STRING),
            level: schema.add_u64_field(LEVEL, FAST),
            day: schema.add_i64_field(DAY, FAST),
            file_hash: schema.add_u64_field(FILE_HASH, FAST),
            text_hash: schema.add_u64_field(TEXT_HASH, FAST),
            vectors: schema.add_bytes_field(VECTORS, FAST),
            tag_vectors: schema.add_bytes_field(TAG_VECTORS, FAST),
            entry: schema.add_bytes_field("entry", STORED),
            schema: schema.build(),
        }
    }
}

/// A stem is marked with its language. A query is stemmed for every language in the index, so it needs none of its
/// own, and one language's stem never matches another's by accident.
pub fn stem_term(word: &Word, language: Language) -> String {
    format!("{}{}", language.code(), word.stem(language))
}

/// Names a document's passage by its position among all of them.
pub fn passage_key(document: &DocumentId, passage: usize) -> String {
    format!("{document}:{passage}")
}
