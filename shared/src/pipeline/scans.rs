//! Reads the pages that are only pictures: with the vision model if there is one, else with Tesseract.

use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use futures::future::join_all;
use tokio::sync::Semaphore;

use crate::classify::hosted;
use crate::documents::{Document, describe_pages, pictures, repository};
use crate::error::{Error, Result};
use crate::extract::limits::MAX_PICTURE_SIDE;
use crate::extract::ocr::Tesseract;
use crate::extract::{Extracted, Page, tidy};
use crate::jobs::{Attempt, Job, pace};
use crate::models::{ChatModel, Models, Usage};
use crate::sandbox::{Input, Sandbox};
use crate::store::{decode, encode};
use crate::vault::Vault;

/// Pages that are drawn, and then read, together.
const PAGES_PER_STEP: usize = 4;
/// A4 at about 260 dots an inch. Tesseract misreads small print at a model's size.
const OCR_PICTURE_SIDE: u32 = 3_000;
const NO_READER: &str = "install Tesseract or set DOCVAULT_CLASSIFY_MODEL to a vision model";

static OCR_CORES: LazyLock<Semaphore> =
    LazyLock::new(|| Semaphore::new(std::thread::available_parallelism().map_or(1, usize::from)));

pub enum ScanOutcome {
    /// The warning names the pages that are still unread, and says how to get them read.
    Finished {
        warning: Option<String>,
    },
    Unfinished,
}

enum Reader {
    Vision(Arc<dyn ChatModel>),
    Ocr(Tesseract),
}

impl Reader {
    /// In order of preference.
    fn available(models: &Models) -> impl Iterator<Item = Self> + use<> {
        models.classify.clone().map(Self::Vision).into_iter().chain(Tesseract::find().map(Self::Ocr))
    }

    fn name(&self) -> String {
        match self {
            Self::Vision(model) => model.name().to_string(),
            Self::Ocr(_) => "tesseract".into(),
        }
    }

    fn picture_side(&self) -> u32 {
        if matches!(self, Self::Vision(_)) { MAX_PICTURE_SIDE } else { OCR_PICTURE_SIDE }
    }

    /// The unread pages that it may be given: a vision model gets only as many as one document may spend on.
    fn pages_to_read(&self, pages: &[Page], max_model_pages: usize) -> Vec<u32> {
        let limit = if matches!(self, Self::Vision(_)) { max_model_pages } else { usize::MAX };
        unread(pages).into_iter().take(limit).collect()
    }

    /// The text, and what a model charged for it.
    async fn read(&self, jpeg: Bytes) -> Result<(String, Option<Usage>)> {
        match self {
            Self::Vision(model) => {
                let reply = hosted::transcribe(&**model, jpeg).await?;
                Ok((reply.text, Some(reply.usage)))
            }
            Self::Ocr(tesseract) => {
                let (_core, tesseract) = (OCR_CORES.acquire().await, tesseract.clone());
                let text = tokio::task::spawn_blocking(move || tesseract.read(&jpeg)).await?;
                Ok((tidy(&text.map_err(|error| Error::bad_request(error.to_string()))?), None))
            }
        }
    }
}

/// Fills in the unread pages. Each transcript is kept, so that no page is paid for twice, whatever cuts the job short.
pub async fn read_and_keep(
    vault: &Vault,
    job: &Job,
    document: &Document,
    input: &Input,
    pages: &mut [Page],
    attempt: &Attempt,
) -> Result<ScanOutcome> {
    if unread(pages).is_empty() {
        return Ok(ScanOutcome::Finished { warning: None });
    }
    let (mut trouble, mut has_worked) = (None, false);
    for reader in Reader::available(&vault.models) {
        let scans = Scans { vault, job, document, input, reader: &reader };
        for step in reader.pages_to_read(pages, vault.settings.max_model_pages).chunks(PAGES_PER_STEP) {
            let missing = scans.fill_from_kept(pages, step).await?;
            if missing.is_empty() {
                continue;
            }
            if has_worked && attempt.deadline.is_near() {
                return Ok(ScanOutcome::Unfinished);
            }
            has_worked = true;
            match scans.read(pages, &missing).await {
                Ok(()) => {}
                Err(error) if error.category().retry_delay().is_some() && !attempt.is_last => return Err(error),
                // The rest of the document is still worth having. A reader that managed nothing gets no more pages.
                Err(error) => {
                    trouble = Some(error);
                    if missing.iter().all(|&number| pages[number as usize - 1].unread) {
                        break;
                    }
                }
            }
        }
    }
    Ok(ScanOutcome::Finished { warning: warning(pages, &vault.models, trouble) })
}

/// A file's text with its scans read, and a warning if some could not be.
pub async fn read_without_storing(
    models: &Models,
    max_model_pages: usize,
    sandbox: &Sandbox,
    input: &Input,
) -> Result<(Extracted, Option<String>)> {
    let mut extracted = sandbox.read(input).await?;
    if unread(&extracted.pages).is_empty() {
        return Ok((extracted, None));
    }
    for reader in Reader::available(models) {
        for step in reader.pages_to_read(&extracted.pages, max_model_pages).chunks(PAGES_PER_STEP) {
            let pictures = sandbox.render(input, step, reader.picture_side()).await?;
            for (&number, read) in step.iter().zip(join_all(pictures.into_iter().map(|jpeg| reader.read(jpeg))).await) {
                fill(&mut extracted.pages, number, read?.0);
            }
        }
    }
    let warning = warning(&extracted.pages, models, None);
    Ok((extracted, warning))
}

/// The text of a picture that was converted for the vision model, if Tesseract is there and can read it.
pub async fn read_picture_with_ocr(vault: &Vault, picture: &Document) -> Option<String> {
    let reader = Reader::Ocr(Tesseract::find()?);
    let jpeg = pictures::kept(vault, picture, 1, MAX_PICTURE_SIDE).await.ok()??;
    reader.read(jpeg).await.ok().map(|(text, _)| text)
}

struct Scans<'a> {
    vault: &'a Vault,
    job: &'a Job,
    document: &'a Document,
    input: &'a Input,
    reader: &'a Reader,
}

impl Scans<'_> {
    fn transcript_key(&self, page: u32) -> String {
        self.document.blobs().transcript(&self.document.file.sha256, page, &self.reader.name())
    }

    /// Returns the pages that have no transcript yet.
    async fn fill_from_kept(&self, pages: &mut [Page], numbers: &[u32]) -> Result<Vec<u32>> {
        let kept = numbers.iter().map(async |&number| self.vault.blobs.get(&self.transcript_key(number)).await);
        let mut missing = Vec::new();
        for (&number, transcript) in numbers.iter().zip(join_all(kept).await) {
            match transcript? {
                Some(json) => fill(pages, number, decode(&json)?),
                None => missing.push(number),
            }
        }
        Ok(missing)
    }

    /// Keeps the pages that were read even if others fail.
    async fn read(&self, pages: &mut [Page], numbers: &[u32]) -> Result<()> {
        let reads = self.pictures(numbers).await?.into_iter().map(|jpeg| self.reader.read(jpeg));
        let is_hosted = matches!(self.reader, Reader::Vision(_));
        let _turn = if is_hosted { Some(pace::wait_for_model_turn(self.vault).await?) } else { None };
        let (mut charges, mut outcome) = (Vec::new(), Ok(()));
        for (&number, read) in numbers.iter().zip(join_all(reads).await) {
            match read {
                Ok((text, charge)) => {
                    self.vault.blobs.put(&self.transcript_key(number), encode(&text).into()).await?;
                    fill(pages, number, text);
                    charges.extend(charge);
                }
                Err(error) => outcome = Err(error),
            }
        }
        repository::update_target(self.vault, self.job, |document, _| {
            document.model_usage.pages_read += charges.len() as u32;
            charges.iter().for_each(|&charge| document.model_usage.add_call(charge));
        })
        .await?;
        outcome
    }

    /// The pages of a locked file cannot be drawn now: they were when its password was given.
    async fn pictures(&self, numbers: &[u32]) -> Result<Vec<Bytes>> {
        let error = match self.vault.sandbox.render(self.input, numbers, self.reader.picture_side()).await {
            Ok(pictures) => return Ok(pictures),
            Err(error) => error,
        };
        let mut kept = Vec::new();
        for &number in numbers {
            kept.extend(pictures::kept(self.vault, self.document, number, MAX_PICTURE_SIDE).await?);
        }
        if kept.len() == numbers.len() { Ok(kept) } else { Err(error) }
    }
}

fn unread(pages: &[Page]) -> Vec<u32> {
    pages.iter().filter(|page| page.unread).map(|page| page.number).collect()
}

/// A page on which the reader saw nothing keeps the little text that it had.
fn fill(pages: &mut [Page], number: u32, text: String) {
    let page = &mut pages[number as usize - 1];
    page.unread = false;
    if !text.trim().is_empty() {
        page.text = text;
    }
}

fn warning(pages: &[Page], models: &Models, trouble: Option<Error>) -> Option<String> {
    let unread = Some(unread(pages)).filter(|pages| !pages.is_empty())?;
    let remedy = match trouble {
        Some(error) => format!("mend the cause ({error})"),
        None if models.classify.is_some() => "raise DOCVAULT_MAX_MODEL_PAGES or install Tesseract".into(),
        None => NO_READER.into(),
    };
    Some(format!("no text was read from the scan on {}: {remedy}, then reprocess", describe_pages(&unread)))
}
