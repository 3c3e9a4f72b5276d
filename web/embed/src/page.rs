//! The app's one page. Every address in it is relative, so it works under a prefix that the server knows nothing of.

/// A gateway passes on both `/stage` and `/stage/` as `/`, and relative addresses work only from the second.
const ADD_SLASH: &str =
    r#"location.pathname.endsWith("/")||location.replace(location.pathname+"/"+location.search+location.hash)"#;
/// Lets that one inline script through the content security policy.
pub const ADD_SLASH_HASH: &str = "sha256-KwEougHeeTyzDxriNJUTr8rQFEvnZwwhTjzjIu9La/I=";

/// The page with a base element that leads from `path` to `/app/`.
pub fn at(path: &str, page: &str) -> String {
    let ups = "../".repeat(path.matches('/').count().saturating_sub(1));
    let script = if path == "/" { format!("<script>{ADD_SLASH}</script>") } else { String::new() };
    page.replacen("<head>", &format!(r#"<head><base href="./{ups}app/" />{script}"#), 1)
}

pub fn without_app(reason: &str) -> String {
    include_str!("without_app.html").replace("{reason}", &reason.replace('&', "&amp;").replace('<', "&lt;"))
}

#[cfg(test)]
mod tests {
    use reqwest::Url;

    use super::*;

    #[test]
    fn the_base_leads_to_the_app_from_any_depth_and_under_any_prefix() {
        for path in ["/", "/app", "/app/", "/app/chat", "/app/documents/1", "/app/a//b/"] {
            let page = at(path, "<head></head>");
            let base = page.split('"').nth(1).unwrap();
            let address = Url::parse(&format!("https://vault.example/stage{path}")).unwrap();
            assert_eq!(address.join(base).unwrap().path(), "/stage/app/", "from {path}");
        }
    }

    #[test]
    fn a_build_without_the_app_gives_its_reason_as_text() {
        let page = without_app("npm said <b>no</b> & left");
        assert!(page.contains("npm said &lt;b>no&lt;/b> &amp; left") && page.contains("Node.js"));
    }
}
