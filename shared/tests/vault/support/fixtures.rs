//! Small files, made in code.

pub const LEASE: &str = "# Workshop lease\n\nSigned on 2 May 2024. The lease ends on 30 April 2027. \
    The tenant pays a rent of 900 euros each month. Either side may end it with sixty days of notice.";
pub const MENU: &str =
    "# Canteen\n\nOn Mondays the kitchen serves pea soup with fresh rolls. The canteen closes at three.";

pub fn invoice(issuer: &str, number: u32, date: &str, total: &str) -> String {
    format!(
        "{issuer}\n\nInvoice\nInvoice number: RE-{number}\nInvoice date: {date}\n\nOak planks, delivered\nTotal {total}\n"
    )
}

/// A PDF with one line on each page. An empty line gives a page that is only a picture, as a scan is.
pub fn pdf(lines: &[&str]) -> Vec<u8> {
    let kids: String = (0..lines.len()).map(|page| format!("{} 0 R ", 4 + 2 * page)).collect();
    let mut objects = vec![
        "<< /Type /Catalog /Pages 2 0 R >>".to_owned(),
        format!("<< /Type /Pages /Kids [{kids}] /Count {} /MediaBox [0 0 200 100] >>", lines.len()),
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica >>".to_owned(),
    ];
    for line in lines {
        let content = match *line {
            "" => "q 200 0 0 100 0 0 cm BI /W 2 /H 2 /BPC 8 /CS /G /F /AHx ID 00ffff00> EI Q".to_owned(),
            line => format!("BT /F1 6 Tf 10 70 Td ({line}) Tj ET"),
        };
        let resources = "/Resources << /Font << /F1 3 0 R >> >>";
        objects.push(format!("<< /Type /Page /Parent 2 0 R {resources} /Contents {} 0 R >>", objects.len() + 2));
        objects.push(format!("<< /Length {} >>\nstream\n{content}\nendstream", content.len()));
    }
    let (mut file, mut table) = ("%PDF-1.7\n".to_owned(), "0000000000 65535 f \n".to_owned());
    for (number, object) in (1..).zip(&objects) {
        table += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    let (size, start) = (objects.len() + 1, file.len());
    format!("{file}xref\n0 {size}\n{table}trailer\n<< /Size {size} /Root 1 0 R >>\nstartxref\n{start}\n%%EOF\n").into()
}

/// A grey PNG.
pub fn picture(width: u32, height: u32) -> Vec<u8> {
    let mut png = std::io::Cursor::new(Vec::new());
    image::GrayImage::from_pixel(width, height, [200].into()).write_to(&mut png, image::ImageFormat::Png).unwrap();
    png.into_inner()
}
