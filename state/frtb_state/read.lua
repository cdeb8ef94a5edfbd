#!lua flags=no-writes
-- Some trades, for the shard's writer. One that has lost its epoch gets nothing: Redis may yet lose
-- its last writes and give the epoch back, and what was read meanwhile would then be wrong.
local head, trades = unpack(KEYS)
if redis.call('HGET', head, 'epoch') ~= ARGV[1] then return false end

local names, found = cjson.decode(ARGV[2]), {}
for first = 1, #names, 2000 do -- unpack() cannot take a whole batch
  local texts = redis.call('HMGET', trades, unpack(names, first, math.min(first + 1999, #names)))
  for n, text in ipairs(texts) do
    if text then
      found[#found + 1] = names[first + n - 1]
      found[#found + 1] = text
    end
  end
end
return found
