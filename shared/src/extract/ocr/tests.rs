//! The choice of runs and the text made of their words are tested on made-up readings, and need no Tesseract.

use std::time::{Duration, Instant};

use image::metadata::Orientation;

use super::preparation::prepare;
use super::program::{self, Layout};
use super::{OcrError, Reading, best_reading};
use crate::extract::picture::Raster;

const RECEIPT: [&str; 3] = ["Harbour Bakery", "Rye loaf        3.20", "Total           3.20"];
const NOISE: [&str; 2] = ["eee wna ~ ,", "Sy iil a"];

/// What Tesseract would give for these lines in a typewriter's font.
fn reading(lines: &[&str], confidence: u8) -> Reading {
    let mut table = String::from("level\tpage_num\n");
    for (row, line) in lines.iter().enumerate() {
        let mut left = 0;
        for word in line.split(' ') {
            let (top, width) = (30 * row, 12 * word.len());
            table += &format!("5\t1\t1\t1\t{row}\t1\t{left}\t{top}\t{width}\t20\t{confidence}\t{word}\n");
            left += width + 12;
        }
    }
    Reading::parse(&table)
}

/// The text that is chosen, and how many runs it took.
fn choose(tesseract: impl Fn(Orientation, Layout) -> Reading) -> (String, usize) {
    let mut runs = 0;
    let best = best_reading(|turn, layout| {
        runs += 1;
        Ok(tesseract(turn, layout))
    });
    (best.unwrap().into_text(), runs)
}

#[test]
fn a_clear_receipt_takes_one_run_and_keeps_its_rows() {
    assert_eq!(choose(|_, _| reading(&RECEIPT, 92)), ("Harbour Bakery\nRye loaf    3.20\nTotal    3.20".into(), 1));
}

#[test]
fn a_page_is_found_whichever_way_it_is_turned() {
    for right_turn in [Orientation::Rotate90, Orientation::Rotate180, Orientation::Rotate270] {
        let (text, _) = choose(|turn, _| if turn == right_turn { reading(&RECEIPT, 92) } else { reading(&NOISE, 40) });
        assert!(text.starts_with("Harbour Bakery\n"), "{right_turn:?}");
    }
}

#[test]
fn columns_are_read_again_with_layout_analysis() {
    let (left, right) = (["the tide comes in"; 6], ["and goes out again"; 6]);
    let chosen = choose(|_, layout| match layout {
        Layout::Rows => reading(&["the tide comes in    and goes out again"; 6], 92),
        Layout::Analysed => reading(&[left, right].concat(), 92),
    });
    assert_eq!(chosen, ([left, right].concat().join("\n"), 2));
}

#[test]
fn a_photo_gives_no_text_but_a_sign_in_it_does() {
    assert_eq!(choose(|_, _| reading(&NOISE, 40)).0, "");
    assert_eq!(choose(|_, _| reading(&["Pier"], 95)).0, "Pier");
}

#[test]
fn a_word_broken_between_lines_is_joined() {
    assert_eq!(reading(&["past the light-", "house"], 92).into_text(), "past the lighthouse");
}

#[test]
fn faint_print_beside_a_black_border_comes_out_dark_on_light() {
    let grey = |x: u32| match x {
        0..50 => 0,
        900..904 => 150,
        _ => 215,
    };
    let page = prepare(Raster::on_white(1600, 4, 1, (0..1600 * 4).map(|index| grey(index % 1600)).collect())).unwrap();
    assert!(page.samples[1600 + 902] < 100 && page.samples[1600 + 1200] == 255);
}

#[test]
fn a_few_installed_languages_are_all_used_and_many_are_cut_down() {
    let chosen =
        |names: &str| program::choose_languages(&format!("Available languages:\n{}", names.replace(' ', "\n")));
    assert_eq!(chosen("ara eng osd script/Latin").unwrap(), "eng+ara");
    assert_eq!(chosen("afr amh deu eng fra nld spa swe").unwrap(), "eng+deu+fra+spa+nld");
    assert_eq!(chosen("osd"), None);
}

#[cfg(unix)]
#[test]
fn a_program_that_hangs_is_stopped_at_the_deadline() {
    let deadline = Instant::now() + Duration::from_millis(20);
    let outcome = program::output(std::process::Command::new("sleep").arg("60"), deadline);
    assert!(matches!(outcome, Err(OcrError::TimedOut)));
}
