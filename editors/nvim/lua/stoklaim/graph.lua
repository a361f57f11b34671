--- The state graph as a list, beside the model: each state, and under it the transitions that leave it.
local Pane = require("stoklaim.pane")

local M = {}

---@class stoklaim.Graph
---@field states { text: string }[]
---@field edges { from: integer, to: integer, action: stoklaim.Action }[]

---@param graph stoklaim.Graph
---@return stoklaim.Line[]
local function lines_of(graph)
  ---@type table<integer, stoklaim.Line[]>
  local blocks = {}
  for index, state in ipairs(graph.states) do
    blocks[index] = { { text = ("%d: %s"):format(index - 1, state.text), highlight = "Title" } }
  end
  for _, edge in ipairs(graph.edges) do
    local action = edge.action
    local numbers = ("rate %.6g, probability %.6g"):format(action.rate, action.probability)
    table.insert(
      blocks[edge.from + 1],
      { text = ("  → %d  %s  (%s)"):format(edge.to, action.text, numbers) }
    )
  end
  local lines = {}
  for _, block in ipairs(blocks) do
    vim.list_extend(lines, block)
  end
  return lines
end

---@param show stoklaim.Show
---@return stoklaim.Pane
function M.open(show)
  local pane = Pane.new(show.uri, "stoklaim-graph")
  pane:open_split("graph")
  pane.on_change = function()
    pane:request("stoklaim/graph", {}, function(graph)
      pane:show(lines_of(graph))
    end)
  end
  pane.on_change()
  return pane
end

return M
