//! mani's `tags_expr`: tags with `!`, `&&`, `||` and brackets, which bind in that order.

const DEPTH_LIMIT: usize = 64;

/// Whether `tags` satisfy `expression`, or nothing if it is malformed.
pub fn holds(expression: &str, tags: &[&str]) -> Option<bool> {
    let mut reader = TagExpressionReader { rest: expression, tags };
    reader.either(0).filter(|_| reader.rest.trim().is_empty())
}

struct TagExpressionReader<'a> {
    rest: &'a str,
    tags: &'a [&'a str],
}

impl TagExpressionReader<'_> {
    fn either(&mut self, depth: usize) -> Option<bool> {
        let mut value = self.both(depth)?;
        while self.take("||") {
            value |= self.both(depth)?;
        }
        Some(value)
    }

    fn both(&mut self, depth: usize) -> Option<bool> {
        let mut value = self.operand(depth)?;
        while self.take("&&") {
            value &= self.operand(depth)?;
        }
        Some(value)
    }

    fn operand(&mut self, depth: usize) -> Option<bool> {
        if depth > DEPTH_LIMIT {
            None
        } else if self.take("!") {
            self.operand(depth + 1).map(|value| !value)
        } else if self.take("(") {
            self.either(depth + 1).filter(|_| self.take(")"))
        } else {
            let end = self.rest.find(|c: char| c.is_whitespace() || "()!&|".contains(c));
            let tag;
            (tag, self.rest) = self.rest.split_at(end.unwrap_or(self.rest.len()));
            (!tag.is_empty()).then(|| self.tags.contains(&tag))
        }
    }

    fn take(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest).is_some()
    }
}
