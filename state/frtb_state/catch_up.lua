#!lua flags=no-writes
-- The head, the mark that each commit since a given one follows, and the present state of each trade
-- and net that they changed.
local head, changes, trades, nets = unpack(KEYS)
local entries = redis.call('XRANGE', changes, '(' .. ARGV[1] .. '-0', '+')

local function reread(hash, field, pattern)
  local seen, found = {}, {}
  for _, entry in ipairs(entries) do
    local fields = entry[2]
    for at = 1, #fields, 2 do
      if fields[at] == field then
        for name in string.gmatch(fields[at + 1], pattern) do
          if not seen[name] then
            seen[name] = true
            found[#found + 1] = {name, redis.call('HGET', hash, name)}
          end
        end
      end
    end
  end
  return found
end

local marks = {}
for n, entry in ipairs(entries) do
  marks[n] = '0'
  for at = 1, #entry[2], 2 do
    if entry[2][at] == 'follows' then marks[n] = entry[2][at + 1] end
  end
end

return {
  redis.call('HGETALL', head),
  marks,
  reread(trades, 'trades', '[^\30]+'),
  reread(nets, 'amounts', '([^\30]+)\31[^\30\31]+\30'),
}
