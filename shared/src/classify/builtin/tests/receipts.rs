//! Till receipts as OCR reads them.

use super::{classify, facts, file};
use crate::classify::classification::Classification;

fn scanned(text: &str) -> Classification {
    classify("1.jpg", &file("image/jpeg", text))
}

#[test]
fn cash_less_change_mends_a_misread_total() {
    let text = "~ ee ,
        CORNER BAKERY
        14 High Street
        TOTAL  £18.40
        CASH  £20.00
        CHANGE  £6.60
        12/05/25 08:14";
    assert_eq!(facts(scanned(text)), "receipt | CORNER BAKERY | 2025-05-12 | 13.40 GBP | -");
}

#[test]
fn a_total_that_is_read_twice_outweighs_a_misread_tax() {
    let text = "Hill Hardware
        Date 02/11/2025 10:02
        Subtotal 50.00
        GST 8.00
        Total 53.00
        Cash 53.00
        Change 0.00";
    assert_eq!(facts(scanned(text)), "receipt | Hill Hardware | 2025-11-02 | 53.00 - | -");
}

#[test]
fn the_rounded_total_is_the_one_paid() {
    let text = "LOTUS MART SON BHD
        (123456-K)
        NO 5, JALAN BUNGA
        TAMAN MELUR
        TAX INVOICE
        Total Qty 3.00
        Total incl. GST 6% RM 21. 22
        Rounding -0.02
        Total RM 21.20
        Cash RM 50.00
        Change RM 28.80
        GST Summary Amount Tax
        Total 20.02 1.20
        03-06-25 18:52 Cashier 2";
    assert_eq!(facts(scanned(text)), "receipt | LOTUS MART SDN BHD | 2025-06-03 | 21.20 MYR | -");
}

#[test]
fn a_tax_summary_settles_two_readings() {
    let text = "Quay Books Ltd
        Receipt 14 Jan 2025
        Total incl. VAT 68.00
        Amount payable 60.00
        Rate Net VAT
        20% 50.00 10.00";
    assert_eq!(facts(scanned(text)), "receipt | Quay Books Ltd | 2025-01-14 | 60.00 - | -");
}

#[test]
fn german_till_receipt() {
    let text = "Hofladen Birke
        Dorfstr. 2
        Milch 1,49 A
        Käse 6,20 A
        SUMME EUR 7,69
        Gegeben BAR 10,00
        Rückgeld 2,31
        MwSt Netto Steuer Brutto
        A 7% 7,19 0,50 7,69
        08.02.25 09:41 Kasse 1";
    assert_eq!(facts(scanned(text)), "receipt | Hofladen Birke | 2025-02-08 | 7.69 EUR | -");
}

#[test]
fn french_till_receipt_that_never_names_itself() {
    let text = "CAFE DU PORT
        2 quai Neuf
        le 06/07/2025 a 12:10
        2 CREPE 9,00
        1 CIDRE 4,50
        TOTAL 13,50 €
        dont TVA 1,23
        CB 13,50";
    assert_eq!(facts(scanned(text)), "receipt | CAFE DU PORT | 2025-07-06 | 13.50 EUR | -");
}

#[test]
fn a_tip_is_part_of_the_total() {
    let text = "Blue Door Diner
        Austin, TX 78701
        05/06/2025 7:45 PM Table 4
        Subtotal $40.00
        Sales tax $3.30
        Total $43.30
        Tip $8.00
        Total $51.30
        VISA $51.30";
    assert_eq!(facts(scanned(text)), "receipt | Blue Door Diner | 2025-05-06 | 51.30 USD | -");
}

#[test]
fn lost_points_lost_minus_signs_and_letters_for_zeros_are_mended() {
    let text = "Pine_Tree Cafe
        O1/02/2O25 12:30
        SUB TOTAL RM31 00
        GST RM1.86
        ROUNDING RMO.01
        TOTAL 2.85
        Cashier 1";
    assert_eq!(facts(scanned(text)), "receipt | Pine Tree Cafe | 2025-02-01 | 32.85 MYR | -");
}

#[test]
fn an_unreadable_total_is_worked_out_and_rounded_as_it_was_paid() {
    let text = "HILL DEL| KITCHEN
        2025-02-01 12:30
        Subtotal 11.00
        GST 6% 0.66
        Rounding ~~
        Total ee
        Cash 11.65";
    assert_eq!(facts(scanned(text)), "receipt | HILL DELI KITCHEN | 2025-02-01 | 11.65 - | -");
}
