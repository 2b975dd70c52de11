-- A Markdown cell may format text. It may not run script, load a file or reach the network.
function RawInline(raw)
  if raw.text:match("^<!%-%-") then return {} end
  if raw.text:match("^<br ?/?>$") then return pandoc.LineBreak() end
  return pandoc.Str(raw.text)
end

function RawBlock(raw)
  if raw.text:match("^%s*<!%-%-.*%-%->%s*$") then return {} end
  return pandoc.Para({ pandoc.Str(raw.text) })
end

function Link(link)
  if not (link.target:match("^https?://") or link.target:match("^mailto:")) then return link.content end
end

function Image(image)
  return pandoc.Str("[picture not included: " .. image.src:sub(1, 80) .. "]")
end

function CodeBlock(code)
  return pandoc.CodeBlock(code.text)
end

-- The chapter's title is the only heading of the first level.
function Header(header)
  header.level = math.max(header.level, 2)
  return header
end

-- Typst would centre a column whose alignment is not given.
function Table(grid)
  for _, column in ipairs(grid.colspecs) do
    if column[1] == pandoc.AlignDefault then column[1] = pandoc.AlignLeft end
  end
  return grid
end

function HorizontalRule()
  return {}
end
