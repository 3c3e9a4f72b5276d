//! Invoices and credit notes in each language and layout.

use super::{classified, classify, facts, file, shown};
use crate::extract::Declared;

#[test]
fn british_invoice_with_a_labelled_buyer_first() {
    let text = "Bill to:
        Harbour Dental Ltd
        2 Quay Street, Hull HU1 1AA

        Fern & Finch Ltd
        4 Mill Lane, Leeds LS1 4AB
        INVOICE
        Order date: 01/03/2025
        Invoice date: 04/03/2025
        Payment due: 03/04/2025
        | Description | Qty | Price | Total |
        | Plant care | 10 | 100.00 | 1,000.00 |
        Total  £1,000.00
        VAT 20%  £200.00
        Amount payable  £1,200.00";
    assert_eq!(facts(classified(text)), "invoice | Fern & Finch Ltd | 2025-03-04 | 1200.00 GBP | 2025-04-03");
}

#[test]
fn american_invoice_whose_seller_has_no_legal_form() {
    let text = "Juniper Design
        12 Main St
        Springfield, IL 62701

        Redrock Mining, Inc.
        900 Canyon Blvd
        Boulder, CO 80302

        Invoice #  Date  Due Date
        1042  03/04/2025  04/03/2025
        Logo  $900.00
        Shipping  $25.00
        Total  $925.00
        Deposit received  -$400.00
        Balance due  $525.00";
    assert_eq!(facts(classified(text)), "invoice | Juniper Design | 2025-03-04 | 925.00 USD | 2025-04-03");
}

#[test]
fn german_invoice_whose_seller_is_only_in_the_footer() {
    let text = "Bäckerei Sommer GmbH
        Lindenweg 3
        50667 Köln

        Rechnung Nr. 88 vom 02.05.2025
        Leistungszeitraum: 01.04.2025 - 30.04.2025
        Wartung der Öfen  1.500,00 €
        Summe netto  1.500,00 €
        zzgl. 19 % MwSt.  285,00 €
        Rechnungsbetrag  1.785,00 €
        Zahlbar mit 2 % Skonto bis 09.05.2025, ohne Abzug bis 01.06.2025.

        Ofenbau Kranich GmbH & Co. KG
        Geschäftsführer: Jan Kranich, HRB 1234
        Stadtsparkasse Bonn AG, IBAN DE00 0000 0000";
    assert_eq!(
        facts(classified(text)),
        "invoice | Ofenbau Kranich GmbH & Co. KG | 2025-05-02 | 1785.00 EUR | 2025-06-01"
    );
}

#[test]
fn swiss_invoice_with_a_wrapped_name_and_rounding() {
    let text = "Verkäufer:
        Nummer  : 4411
        ZHB Zürcher
        Holzbau AG
        Käufer:
        Seeblick Hotel AG
        Rechnung
        Rechnungs- und Lieferdatum: 7. März 2025
        Total  CHF 2'310.42
        Rundung  -0.02
        Zu zahlen  CHF 2'310.40";
    assert_eq!(facts(classified(text)), "invoice | ZHB Zürcher Holzbau AG | 2025-03-07 | 2310.40 CHF | -");
}

#[test]
fn french_invoice_with_totals_under_their_labels() {
    let text = "Atelier Lune SARL - 8 rue Haute - 44000 Nantes
        Client : Maison Verte SAS
        Facture n° F-2025-31
        Nantes, le 1er février 2025
        Date de livraison : 28/01/2025
        | Total HT | TVA 20 % | Total TTC |
        | 1 250,00 € | 250,00 € | 1 500,00 € |
        Date limite de paiement le 3 mars 2025
        SARL au capital de 10 000,00 €";
    assert_eq!(facts(classified(text)), "invoice | Atelier Lune SARL | 2025-02-01 | 1500.00 EUR | 2025-03-03");
}

#[test]
fn spanish_invoice_with_parties_side_by_side() {
    let text = "FACTURA
        Cliente  Emisor
        Hostal Brisa S.L.  Aceites del Sur, S.A.
        Fecha de emisión: 5 de junio de 2025
        Fecha de vencimiento: 05/07/2025
        Base imponible  200,00
        IVA 21%  42,00
        Retención IRPF 15%  -30,00
        TOTAL FACTURA  212,00 EUR";
    assert_eq!(facts(classified(text)), "invoice | Aceites del Sur, S.A. | 2025-06-05 | 212.00 EUR | 2025-07-05");
}

#[test]
fn dutch_invoice_with_columns_read_one_after_the_other() {
    let text = "Fietsen De Wit B.V.
        Kade 5, 3511 AB Utrecht
        Factuur

        Factuurnummer
        Vervaldatum
        Factuurdatum

        2025-117
        16-04-2025
        02-04-2025

        Subtotaal
        Btw 21%
        Totaal

        € 100,00
        € 21,00
        € 121,00";
    assert_eq!(facts(classified(text)), "invoice | Fietsen De Wit B.V. | 2025-04-02 | 121.00 EUR | 2025-04-16");
}

#[test]
fn italian_invoice_with_each_value_under_its_label() {
    let text = "Spett.le
        Albergo Sole S.p.A.

        Vetreria Riva S.r.l.
        Via Roma 4, 30100 Venezia
        Fattura n. 45 del 09/10/2025
        Imponibile
        500,00
        IVA 22%
        110,00
        Totale documento
        € 610,00
        Scadenza
        08/11/2025";
    assert_eq!(facts(classified(text)), "invoice | Vetreria Riva S.r.l. | 2025-10-09 | 610.00 EUR | 2025-11-08");
}

#[test]
fn brazilian_invoice() {
    let text = "Fatura 310
        Emitente: Papelaria Aurora Ltda
        Cliente: Escola Horizonte Ltda
        Data de emissão: 3 de março de 2025
        Vencimento: 02/04/2025
        Valor total: R$ 1.090,90";
    assert_eq!(facts(classified(text)), "invoice | Papelaria Aurora Ltda | 2025-03-03 | 1090.90 BRL | 2025-04-02");
}

#[test]
fn a_credit_note_is_negative_and_keeps_its_own_date() {
    let text = "Fern & Finch Ltd
        Credit note CN-7
        Original invoice date: 4 March 2025
        Date: 20 March 2025
        Subtotal  50.00
        VAT  10.00
        Total  GBP 60.00";
    assert_eq!(facts(classified(text)), "credit_note | Fern & Finch Ltd | 2025-03-20 | -60.00 GBP | -");
}

#[test]
fn a_credit_among_the_items_makes_no_credit_note() {
    let text = "Kranich GmbH
        Rechnung
        Datum: 02.05.2025
        Wartung  80,00 €
        Gutschrift  -30,00 €
        Gesamt  50,00 €";
    assert_eq!(facts(classified(text)), "invoice | Kranich GmbH | 2025-05-02 | 50.00 EUR | -");
}

#[test]
fn a_discount_leads_from_one_total_to_the_next() {
    let text = "Wattle Print Pty Ltd
        ABN 00 000 000 000
        Tax Invoice
        Date: 02/03/2025
        Total amount  $300.00
        Discount  $30.00
        Total to pay  $270.00";
    assert_eq!(facts(classified(text)), "invoice | Wattle Print Pty Ltd | 2025-03-02 | 270.00 AUD | -");
}

#[test]
fn a_net_total_is_before_tax_when_tax_is_added_to_it() {
    let text = "Kestrel Labs Inc.
        Invoice 9, issued on 2025-01-15
        Net total: ¥40,000
        Tax 10%: ¥4,000
        Kindly send us ¥44,000";
    assert_eq!(facts(classified(text)), "invoice | Kestrel Labs Inc. | 2025-01-15 | 44000 JPY | -");
}

#[test]
fn what_an_invoice_does_not_say_is_missing() {
    let text = "Invoice
        Invoice number: 77
        Delivery date: 4 March 2025
        Due date: 3 April 2025
        Payment terms: 30 days";
    assert_eq!(facts(classified(text)), "invoice | - | - | - - | 2025-04-03");
}

#[test]
fn an_invoice_that_cites_its_order_is_still_an_invoice() {
    let text = "Fern & Finch Ltd
        Invoice
        Purchase order 5512
        Order date: 1 March 2025
        Date: 4 March 2025
        Total  £120.00";
    assert_eq!(facts(classified(text)), "invoice | Fern & Finch Ltd | 2025-03-04 | 120.00 GBP | -");
}

#[test]
fn the_total_of_the_tax_and_a_discounted_offer_are_not_the_total() {
    let text = "Kranich GmbH
        Rechnung vom 02.05.2025
        Gesamtbetrag der MwSt.:  19,00 €
        Summe  119,00 €
        Betrag mit 2 % Skonto  116,62 €";
    assert_eq!(facts(classified(text)), "invoice | Kranich GmbH | 2025-05-02 | 119.00 EUR | -");
}

#[test]
fn a_bill_written_as_a_letter_is_a_bill() {
    let text = "Stadtwerke Neustadt GmbH · Postfach 12 · 12345 Neustadt
        Neustadt, 15.01.2025
        # Ihre Jahresrechnung
        Sehr geehrter Herr Klein,
        Bruttobetrag  952,00 €
        Der Betrag ist fällig am 29.01.2025.
        Mit freundlichen Grüßen";
    assert_eq!(facts(classified(text)), "invoice | Stadtwerke Neustadt GmbH | 2025-01-15 | 952.00 EUR | 2025-01-29");
}

#[test]
fn the_value_of_a_field_is_not_the_seller() {
    let text = "# Receipt
        Date paid  February 3, 2025
        Payment method  Visa - 4242

        Nimbus Tools  Bill to
        548 Market Street  Ada Byrne
        Total  $20.00";
    assert_eq!(facts(classified(text)), "receipt | Nimbus Tools | 2025-02-03 | 20.00 USD | -");
}

#[test]
fn a_street_or_a_priced_line_is_not_the_seller() {
    for text in ["Invoice\n8 Elm St, Dayton, OH 45402\nTotal $5.00", "Rechnung\nWartung 5,00 €\nEndsumme 5,00 €"] {
        let bill = classified(text);
        assert_eq!((bill.fields.issuer, bill.tags.len()), (None, 2), "{text}");
    }
}

#[test]
fn a_quote_is_no_bill() {
    let text = "Fern & Finch Ltd
        Quotation Q-12
        Date: 4 March 2025
        Subtotal  £100.00
        VAT  £20.00
        Total  £120.00
        Payment terms: 30 days from the invoice date";
    assert_eq!(facts(classified(text)), "quote | - | 2025-03-04 | - - | -");
}

#[test]
fn the_order_of_day_and_month_follows_the_evidence() {
    for (evidence, expected) in [
        ("Total 10.00", "2025-04-03"),
        ("Total $10.00", "2025-03-04"),
        ("Total $10.00\nDue 25/04/2025", "2025-04-03"),
        ("Total €10.00\nDue 04/25/2025", "2025-03-04"),
        ("Total €10.00\nShipped March 4, 2025", "2025-03-04"),
        ("Total $10.00\nGST included\nTime 11.14.00", "2025-04-03"),
        ("Total $10.00\nGracias por su compra en la tienda de los abuelos", "2025-04-03"),
    ] {
        assert_eq!(shown(classified(&format!("Invoice\nDate: 03/04/2025\n{evidence}")).date), expected, "{evidence}");
    }
}

#[test]
fn a_bill_gets_a_composed_title_summary_and_tags() {
    let bill = classified("Fern & Finch Ltd\nInvoice No. FF-12\nDate: 4 March 2025\nDue: 3 April 2025\nTotal £120");
    assert_eq!(shown(bill.title), "Invoice FF-12 from Fern & Finch Ltd");
    assert_eq!(
        shown(bill.summary),
        "Invoice FF-12 from Fern & Finch Ltd for 120.00 GBP, dated 4 March 2025, due 3 April 2025."
    );
    assert_eq!(bill.tags, ["invoice", "fern & finch"]);
}

#[test]
fn what_was_bought_becomes_a_tag() {
    let bill = classified("Fern Ltd\nInvoice\nClay pots, 10 cm  20.00\nClay pots, 30 cm  45.00\nTotal  65.00");
    assert_eq!(bill.tags, ["invoice", "fern", "clay pots"]);
}

#[test]
fn declared_values_win_over_the_text() {
    let mut extracted = file("application/pdf", "Wrong Ltd\nDate: 1 May 2020\nTotal $1.00");
    extracted.declared = Declared {
        date: "2025-03-04".parse().ok(),
        issuer: Some("Right GmbH".into()),
        total: "99.5".parse().ok(),
        currency: Some("EUR".into()),
        ..Declared::default()
    };
    assert_eq!(facts(classify("1.pdf", &extracted)), "invoice | Right GmbH | 2025-03-04 | 99.50 EUR | -");
}
