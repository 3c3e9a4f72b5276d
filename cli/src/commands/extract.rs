//! `extract`: the pipeline's reading of a file, with no vault.

use std::path::Path;

use anyhow::Context;
use docvault_shared::documents::intake;
use docvault_shared::models::Models;
use docvault_shared::pipeline::read_without_storing;
use docvault_shared::sandbox::Input;
use serde_json::{Value, json};

use crate::args::Options;
use crate::{output, place};

pub async fn run(options: &Options, file: &Path, password: Option<String>) -> anyhow::Result<()> {
    let (_, settings) = place::folder_and_settings(options)?;
    let models = Models::new(&settings, None)?;
    let read = async {
        intake::check_size(tokio::fs::metadata(file).await?.len())?;
        let name = file.file_name().unwrap_or_default().to_string_lossy().into();
        let input = Input { name, bytes: tokio::fs::read(file).await?.into(), password };
        anyhow::Ok(read_without_storing(&models, settings.max_model_pages, &place::sandbox()?, &input).await?)
    };
    let (extracted, warning) = read.await.with_context(|| file.display().to_string())?;
    warning.iter().chain(&extracted.warning).for_each(|warning| output::warn(warning));
    let pages: Vec<_> =
        extracted.pages.iter().map(|page| json!({ "number": page.number, "text": page.text })).collect();
    print_pages(&json!({ "mime_type": extracted.mime_type, "pages": pages }), options.json)
}

/// Prints an object that has `pages`: as it is, or as their text, numbered if there are several.
pub fn print_pages(text: &Value, json: bool) -> anyhow::Result<()> {
    if json {
        return output::json(text);
    }
    let pages = text["pages"].as_array().map_or(&[][..], Vec::as_slice);
    for page in pages {
        if pages.len() > 1 {
            output::line(&format!("--- page {} ---", page["number"]))?;
        }
        output::line(page["text"].as_str().unwrap_or_default().trim_end())?;
    }
    Ok(())
}
