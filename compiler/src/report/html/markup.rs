//! What every page is made of.

use hyphen_inputs::printable;

/// Safe in an element or in a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    text.replace('"', "&quot;").replace('\'', "&#39;")
}

/// `title` is text, and `body` is markup.
pub(super) fn page(kind: &str, title: &str, body: &str) -> String {
    let (title, style) = (escape(title), include_str!("style.css"));
    format!(
        "<!DOCTYPE html>\n<html lang='en'>\n<head>\n<meta charset='utf-8'>\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n<body style='margin:0'>\n\
         <div class='hyphen'><main>\n<h1><small>{kind}</small>{title}</h1>\n{body}</main></div>\n\
         </body>\n</html>\n"
    )
}

/// All three are markup.
pub(super) fn section(heading: &str, caption: &str, body: &str) -> String {
    format!("<section><header><h2>{heading}</h2><p>{caption}</p></header>\n{body}</section>\n")
}

/// A swatch for each pair of a colour's class and its meaning.
pub(super) fn legend<'a>(entries: impl IntoIterator<Item = (&'a str, &'a str)>) -> String {
    let entry =
        |(class, meaning)| format!("<span class='key'><i class='{class}'></i>{meaning}</span>");
    entries.into_iter().map(entry).collect()
}
