//! The blob port on a versioned S3 bucket.

use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_s3::Client;
use aws_sdk_s3::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_s3::operation::get_object::GetObjectOutput;
use aws_sdk_s3::presigning::PresigningConfig;
use aws_sdk_s3::primitives::DateTime;
use bytes::Bytes;
use futures::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use tokio::io::AsyncWriteExt;

use super::fault;
use super::scratch::Scratch;
use crate::store::{BlobInfo, Blobs, Download, ETag, SignedUpload, StoreError, StoreResult};

const PARALLEL_DELETES: usize = 16;

pub struct S3Blobs {
    client: Client,
    bucket: String,
    scratch: Scratch,
}

impl S3Blobs {
    /// Mapped blobs take up to `scratch_bytes` of the temporary folder, and memory beyond that.
    pub fn new(config: &SdkConfig, bucket: String, scratch_bytes: u64) -> Self {
        // A stand-in for S3 has no host name for each bucket.
        let has_endpoint = config.endpoint_url().is_some() || std::env::var_os("AWS_ENDPOINT_URL_S3").is_some();
        let config = aws_sdk_s3::config::Builder::from(config).force_path_style(has_endpoint).build();
        Self { client: Client::from_conf(config), bucket, scratch: Scratch::new(scratch_bytes) }
    }

    async fn open(&self, key: &str) -> StoreResult<Option<GetObjectOutput>> {
        match self.client.get_object().bucket(&self.bucket).key(key).send().await {
            Err(error) if error.code() == Some("NoSuchKey") => Ok(None),
            outcome => outcome.map(Some).map_err(fault),
        }
    }

    /// The keys and ids of all versions and delete markers.
    async fn versions(&self, prefix: &str) -> StoreResult<Vec<(String, Option<String>)>> {
        let mut found = Vec::new();
        let mut request = self.client.list_object_versions().bucket(&self.bucket).prefix(prefix);
        loop {
            let page = request.clone().send().await.map_err(fault)?;
            let versions = page.versions.into_iter().flatten().map(|version| (version.key, version.version_id));
            let markers = page.delete_markers.into_iter().flatten().map(|marker| (marker.key, marker.version_id));
            found.extend(versions.chain(markers).filter_map(|(key, id)| Some((key?, id))));
            if page.is_truncated != Some(true) {
                return Ok(found);
            }
            request = request.set_key_marker(page.next_key_marker).set_version_id_marker(page.next_version_id_marker);
        }
    }
}

#[async_trait]
impl Blobs for S3Blobs {
    async fn get(&self, key: &str) -> StoreResult<Option<Bytes>> {
        Ok(self.get_tagged(key).await?.map(|(bytes, _)| bytes))
    }

    async fn map(&self, key: &str) -> StoreResult<Option<Bytes>> {
        let Some(mut object) = self.open(key).await? else { return Ok(None) };
        let Some(room) = self.scratch.reserve(size(object.content_length)) else {
            return read(object).await.map(Some);
        };
        let mut file = tokio::fs::File::from_std(tempfile::tempfile()?);
        while let Some(chunk) = object.body.try_next().await.map_err(StoreError::fault)? {
            file.write_all(&chunk).await?;
        }
        file.flush().await?;
        Ok(Some(room.hold(&file.into_std().await)?))
    }

    async fn get_tagged(&self, key: &str) -> StoreResult<Option<(Bytes, ETag)>> {
        let Some(mut object) = self.open(key).await? else { return Ok(None) };
        let tag = ETag(object.e_tag.take().unwrap_or_default());
        Ok(Some((read(object).await?, tag)))
    }

    async fn head(&self, key: &str) -> StoreResult<Option<BlobInfo>> {
        match self.client.head_object().bucket(&self.bucket).key(key).send().await {
            Ok(head) => Ok(Some(describe(key.into(), head.content_length, head.last_modified, head.e_tag))),
            Err(SdkError::ServiceError(refusal)) if refusal.raw().status().as_u16() == 404 => Ok(None),
            Err(error) => Err(fault(error)),
        }
    }

    async fn list(&self, prefix: &str) -> StoreResult<Vec<BlobInfo>> {
        let mut found = Vec::new();
        let mut pages = self.client.list_objects_v2().bucket(&self.bucket).prefix(prefix).into_paginator().send();
        while let Some(page) = pages.try_next().await.map_err(fault)? {
            let objects = page.contents.into_iter().flatten();
            found.extend(objects.filter_map(|o| Some(describe(o.key?, o.size, o.last_modified, o.e_tag))));
        }
        Ok(found)
    }

    async fn put(&self, key: &str, bytes: Bytes) -> StoreResult<()> {
        self.client.put_object().bucket(&self.bucket).key(key).body(bytes.into()).send().await.map_err(fault)?;
        Ok(())
    }

    async fn put_if(&self, key: &str, bytes: Bytes, expected: Option<&ETag>) -> StoreResult<()> {
        let request = self.client.put_object().bucket(&self.bucket).key(key).body(bytes.into());
        let request = match expected {
            Some(ETag(tag)) => request.if_match(tag),
            None => request.if_none_match("*"),
        };
        match request.send().await {
            Ok(_) => Ok(()),
            // 412: the condition is false. 409: a write is under way. 404: the blob to be replaced has gone.
            Err(SdkError::ServiceError(refusal))
                if matches!(refusal.raw().status().as_u16(), 409 | 412)
                    || refusal.err().code() == Some("NoSuchKey") =>
            {
                Err(StoreError::Conflict)
            }
            Err(error) => Err(fault(error)),
        }
    }

    async fn delete(&self, key: &str) -> StoreResult<()> {
        self.client.delete_object().bucket(&self.bucket).key(key).send().await.map_err(fault)?;
        Ok(())
    }

    async fn erase(&self, key_or_prefix: &str) -> StoreResult<()> {
        let mut versions = self.versions(key_or_prefix).await?;
        versions.retain(|(key, _)| key_or_prefix.ends_with('/') || key == key_or_prefix);
        stream::iter(versions)
            .map(|(key, id)| self.client.delete_object().bucket(&self.bucket).key(key).set_version_id(id).send())
            .buffer_unordered(PARALLEL_DELETES)
            .try_for_each(|_| async { Ok(()) })
            .await
            .map_err(fault)
    }

    async fn download_url(&self, key: &str, download: &Download, lifetime: Duration) -> StoreResult<String> {
        let request = self.client.get_object().bucket(&self.bucket).key(key);
        let request =
            request.response_content_type(&download.mime_type).response_content_disposition(download.disposition());
        Ok(request.presigned(valid_for(lifetime)?).await.map_err(fault)?.uri().into())
    }

    async fn upload_url(&self, key: &str, size: u64, lifetime: Duration) -> StoreResult<SignedUpload> {
        let size = i64::try_from(size).map_err(StoreError::fault)?;
        let request = self.client.put_object().bucket(&self.bucket).key(key).content_length(size);
        let signed = request.presigned(valid_for(lifetime)?).await.map_err(fault)?;
        let headers = signed.headers().map(|(name, value)| (name.into(), value.into())).collect();
        Ok(SignedUpload { url: signed.uri().into(), headers })
    }
}

/// Reads into one allocation: collecting the chunks first would hold a large file twice.
async fn read(mut object: GetObjectOutput) -> StoreResult<Bytes> {
    let mut bytes = Vec::with_capacity(size(object.content_length) as usize);
    while let Some(chunk) = object.body.try_next().await.map_err(StoreError::fault)? {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes.into())
}

fn size(length: Option<i64>) -> u64 {
    length.unwrap_or_default().unsigned_abs()
}

fn describe(key: String, length: Option<i64>, modified: Option<DateTime>, tag: Option<String>) -> BlobInfo {
    let modified = modified.and_then(|at| Timestamp::from_second(at.secs()).ok()).unwrap_or_default();
    BlobInfo { key, size: size(length), modified, stamp: format!("{modified}/{}", tag.unwrap_or_default()) }
}

fn valid_for(lifetime: Duration) -> StoreResult<PresigningConfig> {
    PresigningConfig::expires_in(lifetime).map_err(StoreError::fault)
}
