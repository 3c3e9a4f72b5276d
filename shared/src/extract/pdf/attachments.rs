//! Finds the XML files that are attached to a PDF.

use hayro::hayro_syntax::Pdf;
use hayro::hayro_syntax::object::{Array, Dict, Object, Stream};

use super::strings;

/// Also what ends the walk through a name tree that loops.
const MOST_TREE_NODES: usize = 256;
const MOST_FILES: usize = 8;

pub fn xml_files(pdf: &Pdf) -> Vec<Vec<u8>> {
    let Some(catalog) = pdf.xref().get::<Dict<'_>>(pdf.xref().root_id()) else { return Vec::new() };
    let mut files = dicts(&catalog, "AF");
    let root = catalog.get::<Dict<'_>>("Names").and_then(|names| names.get::<Dict<'_>>("EmbeddedFiles"));
    let mut nodes = Vec::from_iter(root);
    for _ in 0..MOST_TREE_NODES {
        let Some(node) = nodes.pop() else { break };
        files.extend(dicts(&node, "Names"));
        nodes.extend(dicts(&node, "Kids"));
    }
    files.iter().filter(|file| is_named_xml(file)).filter_map(content).take(MOST_FILES).collect()
}

fn dicts<'a>(parent: &Dict<'a>, key: &str) -> Vec<Dict<'a>> {
    let array = parent.get::<Array<'_>>(key);
    array.iter().flat_map(Array::iter::<Object<'_>>).filter_map(Object::into_dict).collect()
}

fn is_named_xml(file: &Dict<'_>) -> bool {
    ["UF", "F"].iter().filter_map(|key| strings::entry(file, key)).any(|name| name.to_lowercase().ends_with(".xml"))
}

fn content(file: &Dict<'_>) -> Option<Vec<u8>> {
    let streams = file.get::<Dict<'_>>("EF")?;
    let stream = streams.get::<Stream<'_>>("F").or_else(|| streams.get::<Stream<'_>>("UF"))?;
    Some(stream.decoded_data().ok()?.into_owned())
}
