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

-- cross_references.py has turned a link within the report into #to-N, and has put [](#mark-N) where it leads.
function Link(link)
  local mark, to = link.target:match("^#mark%-(%d+)$"), link.target:match("^#to%-(%d+)$")
  if mark and FORMAT == "typst" then return pandoc.RawInline("typst", "#metadata(none)<to-" .. mark .. ">") end
  if mark then return pandoc.RawInline("html", '<span id="to-' .. mark .. '"></span>') end
  if not (to or link.target:match("^https?://") or link.target:match("^mailto:")) then return link.content end
end

-- In "$5,000-$10,000" the second sign opens an amount, and closes no formula.
function Inlines(inlines)
  for i = 1, #inlines - 1 do
    local this, after = inlines[i], inlines[i + 1]
    if this.t == "Math" and this.mathtype == "InlineMath" and after.t == "Str" and after.text:match("^%d") then
      inlines[i] = pandoc.Str("$" .. this.text .. "$")
    end
  end
  return inlines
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
  if FORMAT == "typst" then return grid end
  return pandoc.Div(grid, { class = "scroll" })  -- so that a wide table does not widen the page
end

function HorizontalRule()
  return {}
end
