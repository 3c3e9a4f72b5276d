//! Tests through the module's two functions. Most pictures are white with a black top left quarter.

use std::io::Cursor;

use bytes::Bytes;
use image::{DynamicImage, GrayImage, ImageFormat, Luma, Rgba, RgbaImage};
use jpeg_encoder::{ColorType, Encoder};

use super::{read, render};
use crate::extract::types::ExtractError;

const TOP_LEFT: [bool; 4] = [true, false, false, false];
const TIFF: &str = "image/tiff";

fn marked() -> GrayImage {
    GrayImage::from_fn(32, 16, |x, y| Luma([if x < 16 && y < 8 { 0 } else { 255 }]))
}

fn shown(bytes: &[u8], mime_type: &str, page: u32, max_side: u32) -> GrayImage {
    let jpegs = render(&Bytes::copy_from_slice(bytes), mime_type, &[page], max_side).unwrap();
    image::load_from_memory_with_format(&jpegs[0], ImageFormat::Jpeg).unwrap().into_luma8()
}

/// Top left, top right, bottom left, bottom right.
fn dark_quarters(picture: &GrayImage) -> [bool; 4] {
    [(1, 1), (3, 1), (1, 3), (3, 3)].map(|(x, y)| picture[(picture.width() * x / 4, picture.height() * y / 4)][0] < 128)
}

fn encoded(picture: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    picture.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

/// The tags of a TIFF page, all of them short numbers, and its one strip.
type TiffPage<'t> = (&'t [(u16, &'t [u16])], &'t [u8]);

/// A page is 32 by 16 pixels of 8-bit grey unless its tags say otherwise.
fn tiff(pages: &[TiffPage<'_>]) -> Vec<u8> {
    let mut file = b"II*\0\0\0\0\0".to_vec();
    let mut link = 4;
    for (tags, strip) in pages {
        let (start, length) = ([file.len() as u16], [strip.len() as u16]);
        file.extend(*strip);
        let usual = [(256, &[32][..]), (257, &[16]), (258, &[8]), (262, &[1]), (273, &start), (279, &length)];
        let tags = std::collections::BTreeMap::from_iter(usual.into_iter().chain(tags.iter().copied()));
        let mut directory = (tags.len() as u16).to_le_bytes().to_vec();
        for (tag, values) in tags {
            let mut value: Vec<u8> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
            if value.len() > 4 {
                let offset = (file.len() as u32).to_le_bytes().to_vec();
                file.extend(std::mem::replace(&mut value, offset));
            }
            value.resize(4, 0);
            directory.extend([&tag.to_le_bytes()[..], &[3, 0], &(values.len() as u32).to_le_bytes(), &value].concat());
        }
        let offset = (file.len() as u32).to_le_bytes();
        file[link..link + 4].copy_from_slice(&offset);
        link = file.len() + directory.len();
        file.extend(directory.into_iter().chain([0; 4]));
    }
    file
}

#[test]
fn every_format_is_shrunk_to_fit_and_never_enlarged() {
    for format in [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::WebP, ImageFormat::Gif, ImageFormat::Bmp] {
        let bytes = encoded(DynamicImage::from(marked()).into_rgb8(), format);
        for (max_side, size) in [(16, (16, 8)), (2048, (32, 16))] {
            let picture = shown(&bytes, format.to_mime_type(), 1, max_side);
            assert_eq!((picture.dimensions(), dark_quarters(&picture)), (size, TOP_LEFT), "{format:?}");
        }
    }
}

#[test]
fn each_exif_orientation_is_applied_once() {
    for (orientation, dark_quarter) in (1..=8).zip([0, 1, 3, 2, 0, 1, 3, 2]) {
        let exif = [b"Exif\0\0II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0", &[orientation, 0, 0, 0, 0, 0, 0, 0][..]];
        let mut jpeg = Vec::new();
        let mut encoder = Encoder::new(&mut jpeg, 90);
        encoder.add_app_segment(1, exif.concat()).unwrap();
        encoder.encode(&marked(), 32, 16, ColorType::Luma).unwrap();
        let once = render(&jpeg.into(), "image/jpeg", &[1], 2048).unwrap().remove(0);
        let twice = shown(&once, "image/jpeg", 1, 2048);
        assert_eq!(twice.dimensions(), if orientation < 5 { (32, 16) } else { (16, 32) });
        assert_eq!(dark_quarters(&twice), [0, 1, 2, 3].map(|quarter| quarter == dark_quarter), "{orientation}");
    }
}

#[test]
fn what_is_transparent_becomes_white() {
    let ink = DynamicImage::from(RgbaImage::from_fn(32, 16, |x, y| Rgba([0, 0, 0, 255 - marked()[(x, y)][0]])));
    for picture in [ink.to_rgba16().into(), ink.to_luma_alpha8().into(), ink] {
        assert_eq!(dark_quarters(&shown(&encoded(picture, ImageFormat::Png), "image/png", 1, 32)), TOP_LEFT);
    }
}

#[test]
fn a_heic_photo_is_read_and_a_cut_one_is_damaged() {
    let pixels = DynamicImage::from(marked()).into_rgb8();
    let heic = heifer::encode_rgb8(32, 16, &pixels, &heifer::EncodeOptions::default()).unwrap();
    assert_eq!(dark_quarters(&shown(&heic, "image/heic", 1, 16)), TOP_LEFT);
    let cut = Bytes::copy_from_slice(&heic[..heic.len() - 10]);
    assert!(matches!(read(&cut, "image/heic"), Err(ExtractError::Damaged(_))));
}

#[test]
fn a_tiff_has_a_page_for_each_image_that_is_no_preview() {
    let file = tiff(&[(&[], &[255; 512]), (&[(254, &[1])], &[0; 512]), (&[(274, &[3])], &marked())]);
    let pages = read(&file.clone().into(), TIFF).unwrap().pages;
    assert_eq!(pages.iter().map(|page| (page.number, page.unread)).collect::<Vec<_>>(), [(1, true), (2, true)]);
    assert_eq!(dark_quarters(&shown(&file, TIFF, 2, 32)), [false, false, false, true]);
    assert_eq!(render(&file.into(), TIFF, &[3], 32), Err(ExtractError::NoPicture(3)));
}

#[test]
fn tiff_pixel_formats_all_show_the_same() {
    let pixels = |pixel: fn(u8) -> Vec<u8>| marked().iter().flat_map(|&grey| pixel(grey)).collect::<Vec<u8>>();
    let bits = [[0xFF, 0xFF, 0, 0].repeat(8), vec![0; 32]].concat();
    let pages: [TiffPage<'_>; 6] = [
        (&[(258, &[1]), (262, &[0])], &bits),
        (&[(258, &[1]), (262, &[3]), (320, &[0xFFFF, 0, 0xFFFF, 0, 0xFFFF, 0x8000])], &bits),
        (&[(258, &[16])], &pixels(|grey| vec![!grey, grey])),
        (&[(258, &[8, 8]), (277, &[2]), (338, &[2])], &pixels(|grey| vec![0, !grey])),
        (&[(258, &[8; 4]), (262, &[5]), (277, &[4])], &pixels(|grey| vec![0, 0, 0, !grey])),
        (&[(258, &[8; 3]), (262, &[6]), (277, &[3]), (530, &[1, 1])], &pixels(|grey| vec![grey, 128, 128])),
    ];
    let file = tiff(&pages);
    for page in 1..=6 {
        assert_eq!(dark_quarters(&shown(&file, TIFF, page, 32)), TOP_LEFT, "page {page}");
    }
}

#[test]
fn a_fax_is_read_in_either_bit_order_and_given_square_pixels() {
    // Group 3 and Group 4, each in both bit orders, at half the resolution down the page.
    let file = include_bytes!("fixtures/fax.tiff");
    for page in 1..=4 {
        let picture = shown(file, TIFF, page, 2048);
        assert_eq!((picture.dimensions(), dark_quarters(&picture)), ((32, 32), TOP_LEFT), "page {page}");
    }
}

#[test]
fn too_many_pixels_are_refused_from_the_header() {
    let huge = Bytes::from(tiff(&[(&[(256, &[20_000]), (257, &[12_501])], &[0])]));
    let refusal = ExtractError::OverLimit("the image has 251 megapixels, over the limit of 250 megapixels".into());
    assert_eq!(read(&huge, TIFF), Err(refusal.clone()));
    assert_eq!(render(&huge, TIFF, &[1], 32), Err(refusal));
}

#[test]
fn a_tag_that_claims_billions_of_values_is_passed_over() {
    let mut file = tiff(&[(&[(282, &[72])], &marked())]);
    let last_count = file.len() - 12;
    file[last_count..][..4].fill(0xFF);
    assert_eq!(dark_quarters(&shown(&file, TIFF, 1, 32)), TOP_LEFT);
}

#[test]
fn a_cut_picture_is_damaged() {
    let png = Bytes::from(encoded(marked(), ImageFormat::Png));
    assert!(matches!(read(&png.slice(..20), "image/png"), Err(ExtractError::Damaged(_))));
    assert!(matches!(render(&png.slice(..png.len() - 30), "image/png", &[1], 32), Err(ExtractError::Damaged(_))));
}
