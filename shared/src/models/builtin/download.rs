//! Finds a model's files in a folder, and fetches them from Hugging Face into the cache if they are not there.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::error::with_causes;
use crate::models::DownloadObserver;

const TOKENIZER: &str = "tokenizer.json";
/// In order of preference: eight-bit weights are a quarter of the size and almost twice as fast.
const WEIGHTS: [&str; 3] = ["onnx/model_quantized.onnx", "onnx/model.onnx", "model.onnx"];

pub struct Files {
    pub tokenizer: PathBuf,
    pub weights: PathBuf,
}

/// `id` is a folder, or the name of a repository on the hub.
pub async fn find_or_fetch(id: &str, cache: &Path, hub: &str, observer: DownloadObserver<'_>) -> Result<Files, String> {
    if Path::new(id).is_absolute() || id.starts_with('.') {
        return find(Path::new(id)).ok_or_else(|| format!("the folder lacks {TOKENIZER} or {}", WEIGHTS[1]));
    }
    let folder = cache.join(id.replace('/', "--"));
    if let Some(files) = find(&folder) {
        return Ok(files);
    }
    let client = reqwest::Client::builder().connect_timeout(Duration::from_secs(15));
    let client = client.read_timeout(Duration::from_secs(120)).build().map_err(|error| with_causes(&error))?;
    for choices in [&[TOKENIZER][..], &WEIGHTS] {
        for name in choices {
            let url = format!("{}/{id}/resolve/main/{name}", hub.trim_end_matches('/'));
            let fetched = fetch(&client, &url, &folder.join(name), |done, total| observer(name, done, total)).await;
            if fetched.map_err(|error| format!("{name} could not be fetched: {}", with_causes(&*error)))? {
                break;
            }
        }
    }
    find(&folder).ok_or_else(|| format!("its repository lacks {TOKENIZER} or {}", WEIGHTS[1]))
}

fn find(folder: &Path) -> Option<Files> {
    let existing = |name: &str| Some(folder.join(name)).filter(|path| path.is_file());
    Some(Files { tokenizer: existing(TOKENIZER)?, weights: WEIGHTS.into_iter().find_map(existing)? })
}

/// False if the hub has no such file. A file gets its name only once it is whole.
async fn fetch(
    client: &reqwest::Client,
    url: &str,
    path: &Path,
    report: impl Fn(u64, Option<u64>),
) -> Result<bool, Box<dyn std::error::Error + Send + Sync>> {
    let response = client.get(url).send().await?;
    if response.status() == reqwest::StatusCode::NOT_FOUND {
        return Ok(false);
    }
    let mut response = response.error_for_status()?;
    // A hotel's sign-in page would otherwise be kept as the model.
    if response.headers().get("content-type").is_some_and(|kind| kind.as_bytes().starts_with(b"text/html")) {
        return Err("the reply is a web page".into());
    }
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    let mut file = tempfile::NamedTempFile::new_in(folder)?;
    let (total, mut done) = (response.content_length(), 0);
    while let Some(chunk) = response.chunk().await? {
        file.write_all(&chunk)?;
        done += chunk.len() as u64;
        report(done, total);
    }
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(true)
}
