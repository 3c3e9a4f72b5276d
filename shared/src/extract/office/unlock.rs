//! Decrypts a DOCX, XLSX or PPTX that is locked with a password (MS-OFFCRYPTO's agile and standard encryption).

use std::io::Cursor;

use aes::cipher::{BlockDecrypt, KeyInit};
use aes::{Aes128, Aes192, Aes256, Block};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use office_oxide::cfb::CfbReader;
use roxmltree::Node;
use sha1::{Digest, Sha1};
use sha2::{Sha256, Sha384, Sha512};

use crate::extract::{ExtractError, damaged, xml};

/// Excel locks a workbook that is only protected against changes with this published password.
const DEFAULT_PASSWORD: &str = "VelvetSweatshop";
const STANDARD_ROUNDS: u32 = 50_000;
/// The most that the specification allows.
const MAX_ROUNDS: u32 = 10_000_000;
const SEGMENT_BYTES: usize = 4096;
const BLOCK_BYTES: usize = 16;
// The specification's constants for deriving three keys from one password.
const VERIFIER_PURPOSE: u64 = 0xFEA7_D276_3B4B_9E79;
const VERIFIER_HASH_PURPOSE: u64 = 0xD7AA_0F6D_3061_344E;
const KEY_PURPOSE: u64 = 0x146E_0BE7_ABAC_D0D6;

/// Hashes two byte strings, one after the other.
type Hash = fn(&[u8], &[u8]) -> Vec<u8>;

enum Attempt {
    Opened(Vec<u8>),
    WrongPassword,
}

/// The package inside a locked file, or none if the file is not locked.
pub fn package(file: &[u8], password: Option<&str>) -> Result<Option<Vec<u8>>, ExtractError> {
    let Ok(mut file) = CfbReader::new(Cursor::new(file)) else { return Ok(None) };
    let unknown_scheme = || ExtractError::Unsupported("Office with rights management or an unusual cipher".to_owned());
    let info = file.open_stream("EncryptionInfo").map_err(|_| unknown_scheme())?;
    let package = file.open_stream("EncryptedPackage").unwrap_or_default();
    let (size, encrypted) = package.split_first_chunk().ok_or_else(|| damaged("its locked content is missing"))?;

    for candidate in password.into_iter().chain([DEFAULT_PASSWORD]) {
        let attempt = match info.as_slice() {
            [4, 0, 4, 0, _, _, _, _, description @ ..] => agile(description, encrypted, candidate),
            [2..=4, 0, 2, 0, _, _, _, _, description @ ..] => standard(description, encrypted, candidate),
            _ => None,
        };
        if let Attempt::Opened(mut package) = attempt.ok_or_else(unknown_scheme)? {
            package.truncate(usize::try_from(u64::from_le_bytes(*size)).unwrap_or(usize::MAX));
            return Ok(Some(package));
        }
    }
    Err(if password.is_some() { ExtractError::WrongPassword } else { ExtractError::NeedsPassword })
}

/// Office 2010 and later.
fn agile(description: &[u8], encrypted: &[u8], password: &str) -> Option<Attempt> {
    let description = xml::parse(std::str::from_utf8(description).ok()?.trim_end_matches('\0')).ok()?;
    let lock = xml::descendants(description.root(), "encryptedKey").find(|key| key.has_attribute("spinCount"))?;
    let (hash, salt) = (hash_of(lock)?, binary(lock, "saltValue")?);
    let rounds = lock.attribute("spinCount")?.parse().ok().filter(|&rounds| rounds <= MAX_ROUNDS)?;
    let stretched = stretch(hash, &salt, password, rounds);
    let reveal = |name: &str, purpose: u64| {
        let mut key = hash(&stretched, &purpose.to_be_bytes());
        key.resize(key_length(lock)?, 0x36);
        decrypt_chained(&key, &salt, &binary(lock, name)?)
    };

    let verifier = reveal("encryptedVerifierHashInput", VERIFIER_PURPOSE)?;
    if !reveal("encryptedVerifierHashValue", VERIFIER_HASH_PURPOSE)?
        .starts_with(&hash(verifier.get(..salt.len())?, &[]))
    {
        return Some(Attempt::WrongPassword);
    }
    let data = xml::descendants(description.root(), "keyData").next()?;
    let (hash, salt) = (hash_of(data)?, binary(data, "saltValue")?);
    let key = reveal("encryptedKeyValue", KEY_PURPOSE)?;
    let key = key.get(..key_length(data)?)?;
    let mut package = Vec::with_capacity(encrypted.len());
    for (index, segment) in (0_u32..).zip(encrypted.chunks(SEGMENT_BYTES)) {
        package.extend(decrypt_chained(key, &hash(&salt, &index.to_le_bytes()), segment)?);
    }
    Some(Attempt::Opened(package))
}

/// Office 2007, and LibreOffice.
fn standard(description: &[u8], encrypted: &[u8], password: &str) -> Option<Attempt> {
    let number_at = |offset: usize| Some(u32::from_le_bytes(*description.get(offset..)?.first_chunk()?) as usize);
    let (header_length, key_bits) = (number_at(0)?, number_at(20)?);
    let check = description.get(4 + header_length..)?;
    let (salt, verifier, verifier_hash) = (check.get(4..20)?, check.get(20..36)?, check.get(40..72)?);

    let hash: Hash = digest::<Sha1>;
    let secret = hash(&stretch(hash, salt, password, STANDARD_ROUNDS), &[0; 4]);
    let half = |pad: u8| hash(&secret.iter().map(|byte| byte ^ pad).collect::<Vec<_>>(), &[pad; 44]);
    let key = [half(0x36), half(0x5C)].concat();
    let key = key.get(..key_bits / 8)?;
    if !decrypt(key, verifier_hash)?.starts_with(&hash(&decrypt(key, verifier)?, &[])) {
        return Some(Attempt::WrongPassword);
    }
    decrypt(key, encrypted).map(Attempt::Opened)
}

fn hash_of(element: Node) -> Option<Hash> {
    if element.attribute("cipherAlgorithm")? != "AES" || element.attribute("cipherChaining")? != "ChainingModeCBC" {
        return None;
    }
    match element.attribute("hashAlgorithm")? {
        "SHA1" | "SHA-1" => Some(digest::<Sha1>),
        "SHA256" => Some(digest::<Sha256>),
        "SHA384" => Some(digest::<Sha384>),
        "SHA512" => Some(digest::<Sha512>),
        _ => None,
    }
}

fn key_length(element: Node) -> Option<usize> {
    xml::number(element, "keyBits").filter(|&bits| bits <= 256).map(|bits| bits / 8)
}

fn binary(element: Node, name: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD.decode(element.attribute(name)?).ok()
}

fn digest<D: Digest>(first: &[u8], second: &[u8]) -> Vec<u8> {
    D::new().chain_update(first).chain_update(second).finalize().to_vec()
}

fn stretch(hash: Hash, salt: &[u8], password: &str, rounds: u32) -> Vec<u8> {
    let password: Vec<u8> = password.encode_utf16().flat_map(u16::to_le_bytes).collect();
    (0..rounds).fold(hash(salt, &password), |previous, round| hash(&round.to_le_bytes(), &previous))
}

/// AES, each block on its own (ECB).
fn decrypt(key: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    let mut blocks: Vec<Block> = encrypted.as_chunks::<BLOCK_BYTES>().0.iter().map(|&block| block.into()).collect();
    match key.len() {
        16 => Aes128::new_from_slice(key).ok()?.decrypt_blocks(&mut blocks),
        24 => Aes192::new_from_slice(key).ok()?.decrypt_blocks(&mut blocks),
        _ => Aes256::new_from_slice(key).ok()?.decrypt_blocks(&mut blocks),
    }
    Some(blocks.into_iter().flatten().collect())
}

/// AES, each block mixed with the one before it (CBC).
fn decrypt_chained(key: &[u8], first_vector: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
    let previous = first_vector.get(..BLOCK_BYTES)?.iter().chain(encrypted);
    Some(decrypt(key, encrypted)?.iter().zip(previous).map(|(byte, mask)| byte ^ mask).collect())
}
