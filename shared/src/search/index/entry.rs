//! Turns a document into the entries of the index.

use std::collections::BTreeSet;
use std::ops::Range;

use serde::{Deserialize, Serialize};
use tantivy::TantivyDocument;

use super::vectors::ModelTag;
use super::{FIELDS, passage_key, stem_term};
use crate::classify::tag_vectors;
use crate::documents::{Document, Edition, Reading, day_number, load_vectors};
use crate::error::Result;
use crate::ids::DocumentId;
use crate::models::{ModelName, Vector};
use crate::search::Prepared;
use crate::store::encode;
use crate::text::{Language, Section, Word, codes, fold, words};
use crate::vault::Vault;

/// A section that is shorter takes its document's language.
const MIN_BYTES_FOR_LANGUAGE: usize = 200;

/// What the index stores of a section.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Entry {
    pub document: DocumentId,
    pub digest: String,
    pub page: u32,
    pub language: Language,
    /// The document's first line, and the heading above the section.
    pub headline: String,
    pub heading: Option<String>,
    /// The title, the tags and the path.
    pub labels: String,
    /// A verbatim part of the page.
    pub text: String,
    /// Bytes of `text`.
    pub passages: Vec<Range<usize>>,
    /// How many of the document's passages come before these.
    pub first_passage: usize,
    /// For a transcript: where in `text` each turn starts, and at which second.
    pub turns: Vec<(usize, f64)>,
}

impl Entry {
    /// The text with the headings that it stands under.
    pub fn with_headings(&self) -> String {
        format!("{}\n{}\n{}", self.headline, self.heading.as_deref().unwrap_or_default(), self.text)
    }

    /// Some of its text, or text about it, ready to be compared with a query.
    pub fn prepare(&self, text: &str) -> Prepared {
        Prepared::new(text, self.language)
    }

    /// When the turn that holds this byte of the text began.
    pub fn time_at(&self, offset: usize) -> Option<f64> {
        self.turns.iter().take_while(|(start, _)| *start <= offset).last().map(|&(_, seconds)| seconds)
    }
}

/// A document with everything that its entries are made from.
pub struct Indexable {
    pub document: Document,
    pub edition: Edition,
    reading: Reading,
    pub embeddings: Vec<Embedding>,
}

/// One model's vectors of a document.
pub struct Embedding {
    pub model: ModelName,
    pub passages: Vec<Vector>,
    tags: Vec<Vector>,
}

impl Indexable {
    /// `None` for a document that has no text on offer.
    pub async fn load(vault: &Vault, document: Document, models: &[ModelName]) -> Result<Option<Self>> {
        let Some(edition) = document.indexable.clone() else { return Ok(None) };
        let reading = Reading::load(vault, &document, &edition).await?;
        let mut embeddings = Vec::new();
        for model in models.iter().filter(|model| document.embedded_by.contains(model)) {
            let passages = load_vectors(vault, &document.blobs().vectors(&edition.digest, &model.to_string())).await?;
            let tags = tag_vectors(vault, &document.team, model, &document.classification.tags).await?;
            embeddings.push(Embedding { model: model.clone(), passages: passages.unwrap_or_default(), tags });
        }
        Ok(Some(Self { document, edition, reading, embeddings }))
    }

    pub fn passage_count(&self) -> usize {
        self.reading.passage_count()
    }

    /// With `vectors_elsewhere`, the entries hold only keys to the passages' vectors.
    pub(super) fn entries(&self, vectors_elsewhere: bool) -> impl Iterator<Item = TantivyDocument> {
        let filed = &self.document.classification;
        let labels =
            filed.title.iter().chain(&filed.tags).fold(self.document.path.to_string(), |all, l| all + "\n" + l);
        let opening: String = self.reading.sections.iter().take(3).map(|section| self.text_of(section)).collect();
        let language = Language::detect(&opening).unwrap_or(Language::ENGLISH);
        let (headline, facets) = (self.reading.headline(), self.document.facets());
        let mut first_passage = 0;
        self.reading.sections.iter().map(move |section| {
            let (range, text) = (section.range(), self.text_of(section));
            let own_language = (text.len() >= MIN_BYTES_FOR_LANGUAGE).then(|| Language::detect(text)).flatten();
            let entry = Entry {
                document: self.document.id.clone(),
                digest: self.edition.digest.clone(),
                page: section.page,
                language: own_language.unwrap_or(language),
                headline: headline.clone(),
                heading: section.heading.clone(),
                labels: labels.clone(),
                text: text.into(),
                passages: section.passages.iter().map(|p| p.start - range.start..p.end - range.start).collect(),
                first_passage,
                turns: self.turns_of(section),
            };
            first_passage += section.passages.len();
            let mut fields = word_fields(&entry);
            self.add_filters(&mut fields, &entry, &facets);
            self.add_vectors(&mut fields, &entry, vectors_elsewhere);
            fields
        })
    }

    fn text_of(&self, section: &Section) -> &str {
        &self.reading.page(section).text[section.range()]
    }

    /// The turn that is under way when the section starts, and those that start inside it.
    fn turns_of(&self, section: &Section) -> Vec<(usize, f64)> {
        let (turns, range) = (&self.reading.page(section).turns, section.range());
        let first = turns.partition_point(|turn| turn.offset <= range.start).saturating_sub(1);
        let within = turns[first..].iter().take_while(|turn| turn.offset < range.end);
        within.map(|turn| (turn.offset.saturating_sub(range.start), turn.seconds)).collect()
    }

    fn add_filters(&self, fields: &mut TantivyDocument, entry: &Entry, facets: &[String]) {
        let document = &self.document;
        facets.iter().for_each(|facet| fields.add_text(FIELDS.facets, facet));
        fields.add_u64(FIELDS.level, document.required_level().into());
        document.classification.date.into_iter().for_each(|date| fields.add_i64(FIELDS.day, day_number(date)));
        fields.add_u64(FIELDS.file_hash, hash(&document.file.sha256));
        fields.add_u64(FIELDS.text_hash, hash(&entry.text));
        if entry.first_passage == 0 {
            fields.add_text(FIELDS.codes, fold(&document.path));
            fields.add_text(FIELDS.codes, fold(document.path.file_name()));
        }
    }

    fn add_vectors(&self, fields: &mut TantivyDocument, entry: &Entry, vectors_elsewhere: bool) {
        let numbers = entry.first_passage..entry.first_passage + entry.passages.len();
        if vectors_elsewhere {
            numbers
                .clone()
                .for_each(|number| fields.add_text(FIELDS.passage_keys, passage_key(&entry.document, number)));
        }
        for Embedding { model, passages, tags } in &self.embeddings {
            let model = ModelTag::of(model);
            if let Some(vectors) = passages.get(numbers.clone()).filter(|_| !vectors_elsewhere) {
                fields.add_bytes(FIELDS.vectors, &model.pack(vectors));
            }
            // A column stores each distinct value once, so a tag on a thousand documents costs one vector.
            for tag in tags.chunks(1).filter(|_| entry.first_passage == 0) {
                fields.add_bytes(FIELDS.tag_vectors, &model.pack(tag));
            }
        }
    }
}

fn word_fields(entry: &Entry) -> TantivyDocument {
    let stem = |word: &Word| stem_term(word, entry.language);
    let join = |terms: Vec<String>| terms.join(" ");
    let body = words(&entry.text);
    let labels = words(&[&entry.labels, &entry.headline, entry.heading.as_deref().unwrap_or_default()].join("\n\n"));
    let mut fields = TantivyDocument::new();
    fields.add_text(FIELDS.stems, join(body.iter().filter(|word| !word.is_lone_letter()).map(stem).collect()));
    fields.add_text(FIELDS.spellings, join(body.iter().filter(|word| !word.is_pair).map(Word::folded).collect()));
    // Each once, because a title most often repeats the first line.
    fields.add_text(FIELDS.labels, join(labels.iter().map(stem).collect::<BTreeSet<_>>().into_iter().collect()));
    codes(&entry.text).into_iter().for_each(|(_, code)| fields.add_text(FIELDS.codes, code));
    fields.add_text(FIELDS.language, entry.language.code());
    fields.add_bytes(FIELDS.entry, encode(entry).as_bytes());
    fields
}

fn hash(text: &str) -> u64 {
    let digest = ring::digest::digest(&ring::digest::SHA256, text.as_bytes());
    digest.as_ref().first_chunk().map_or(0, |bytes| u64::from_le_bytes(*bytes))
}
