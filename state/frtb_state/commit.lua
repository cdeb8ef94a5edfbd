#!lua
-- One batch, all or nothing. The first line makes a full Redis refuse the script before it starts.
-- A script is not rolled back on an error, so every check comes before the first write. Lua's
-- numbers are doubles, so amounts arrive as finished text.
local head, changes, dead_letters = KEYS[1], KEYS[2], KEYS[3]
local commit = cjson.decode(ARGV[1])

local stored = redis.call('HMGET', head, 'epoch', 'commits')
local commits = tonumber(stored[2] or '0')
if stored[1] ~= commit.epoch then return 0 end
if commits == tonumber(commit.number) then return 1 end -- sent twice
if commits + 1 ~= tonumber(commit.number) then return 0 end

-- unpack() cannot take a whole batch.
local function in_pieces(command, key, items)
  for first = 1, #items, 2000 do
    redis.call(command, key, unpack(items, first, math.min(first + 1999, #items)))
  end
end

redis.call('XADD', changes, 'MINID', commit.keep_from, commit.number .. '-0', unpack(commit.change))
for _, hash in ipairs(commit.hashes) do
  in_pieces('HSET', KEYS[hash.key], hash.put)
  in_pieces('HDEL', KEYS[hash.key], hash.delete)
end
for _, letter in ipairs(commit.dead_letters) do
  redis.call('XADD', dead_letters, '*', unpack(letter))
end
return 1
