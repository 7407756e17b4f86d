// Runs tests/vectors/MODEL.yaml, whose expected values come from the meters' manuals and from captured frames.

#include "bridge/config/reader.h"
#include "bridge/mapping/payloads.h"
#include "bridge/poll/write_requests.h"
#include "tests/unit/mapping_support.h"

namespace meterbridge::vectors_test {
using namespace mapping_support;

/// Takes in a captured read, given as its request and its reply.
void put_exchange(Registers& registers, const Strings& frames) {
    REQUIRE(frames.size() == 2);
    const auto request = hex_bytes(frames[0]);
    const auto reply = hex_bytes(frames[1]);
    for (const auto& frame : {request, reply}) REQUIRE(with_crc({frame.begin(), frame.end() - 2}) == frame);
    REQUIRE(reply.at(1) == request.at(1));
    const auto word_at = [](const auto& frame, size_t at) {
        return static_cast<uint16_t>(frame.at(at) << 8 | frame.at(at + 1));
    };
    const auto table = std::array{Table::coil, Table::discrete, Table::holding, Table::input}.at(request[1] - 1U);
    const bool bits = request[1] <= 2;
    Words words;
    for (size_t i = 0; i < word_at(request, 4); ++i)
        words.push_back(bits ? static_cast<uint16_t>(reply.at(3 + i / 8) >> i % 8 & 1) : word_at(reply, 3 + 2 * i));
    registers.put(table, word_at(request, 2), words);
}

/// Calls `check` with each vector of `section`, its profile and its registers.
void for_each_vector(std::string_view section, std::string_view keys,
                     const std::function<void(const Reader&, const RegisterMapPtr&, const Registers&)>& check) {
    for (const auto& model : Catalog().names()) {
        Problems problems;
        const auto root =
            load_document(fmt::format("{}/tests/vectors/{}.yaml", METERBRIDGE_SOURCE_DIR, model), problems);
        const Reader file(root ? &*root : nullptr, problems);
        if (file.is_map_of("reads writes")) CHECK_FALSE(file["reads"].list().empty());
        for (const auto& vector : file[section].list()) {
            INFO(model << ".yaml:" << vector.node().where.line << ": " << vector["about"].text().value_or(""));
            REQUIRE(vector.is_map_of(fmt::format("about options captured {} {}", table_words, keys)));
            OptionChoices choices;
            for (const auto& option : vector["options"].entries())
                choices.push_back({option.node().key, option.node().text, {}});
            Registers registers;
            const auto tables = split(table_words, ' ');
            for (size_t table = 0; table < tables.size(); ++table) {
                for (const auto& block : vector[tables[table]].entries()) {
                    Words words;
                    for (const auto& word : block.list())
                        words.push_back(static_cast<uint16_t>(word.integer(0, 0xFFFF).value_or(0)));
                    registers.put(static_cast<Table>(table), static_cast<int>(parse_integer(block.node().key).value()),
                                  words);
                }
            }
            for (const auto& exchange : vector["captured"].list()) put_exchange(registers, exchange.texts());
            check(vector, built_in_register_map(model, choices), registers);
        }
        CHECK(joined(problems.errors(), "\n") == "");
    }
}

/// A spectrum's expectation may name only some of its orders.
void check_value(const Node& expected, const Value& value) {
    INFO(expected.key);
    if (expected.is_map()) {
        const auto* spectrum = std::get_if<Spectrum>(&value);
        REQUIRE(spectrum);
        for (const auto& order : expected.items) {
            const auto level =
                spectrum->levels.at(static_cast<size_t>(parse_integer(order.key).value() - spectrum->first_order));
            check_value(order, level ? Value(*level) : Value());
        }
        return;
    }
    const auto number = number_in(value) ? parse_number(expected.text) : std::nullopt;
    CHECK(to_text(value) == (number ? format_number(*number) : expected.is_scalar() ? expected.text : "null"));
}

/// The records that are not empty, in the order of their addresses.
void check_log(const Reader& expected, const RegisterMap& register_map, const Decoder& decoder) {
    REQUIRE(register_map.log);
    const auto field = [&](const std::vector<size_t>& record, const std::string& name) {
        const auto& fields = register_map.log->fields;
        return decoder.value(record.at(static_cast<size_t>(std::ranges::find(fields, name) - fields.begin())));
    };
    auto records = register_map.log->records;
    std::erase_if(records, [&](const auto& record) { return !is_known(field(record, "time")); });
    REQUIRE(records.size() == expected.list().size());
    for (size_t i = 0; i < records.size(); ++i) {
        for (const auto& item : expected.list()[i].node().items) check_value(item, field(records[i], item.key));
    }
}

std::string with_confirmation(const std::string& payload) {
    return payload.starts_with('{') ? R"({"confirm": "main", )" + payload.substr(1)
                                    : fmt::format(R"({{"confirm": "main", "value": {}}})", json_string(payload));
}

TEST_CASE("every model decodes the registers of its vectors") {
    for_each_vector("reads", "expect log",
                    [](const Reader& vector, const RegisterMapPtr& register_map, const Registers& read) {
                        const Decoder decoder(*register_map, read);
                        CHECK((vector["expect"] || vector["log"]));
                        for (const auto& expected : vector["expect"].entries()) {
                            const auto point = register_map->find_point(expected.node().key);
                            INFO(expected.node().key);
                            CHECK(point.has_value());
                            if (point) check_value(expected.node(), decoder.value(*point));
                        }
                        if (vector["log"]) check_log(vector["log"], *register_map, decoder);
                    });
}

TEST_CASE("every model writes the frames of its vectors") {
    const auto check = [](const Reader& vector, const RegisterMapPtr& register_map, const Registers& read) {
        const auto command = parse_command(unlocked_device(register_map), vector["point"].text().value(),
                                           with_confirmation(vector["payload"].text().value()));
        const auto requests =
            command ? write_requests(*command, read, WallTime{}) : Error{command.error().failure.value().message};
        const auto error = requests ? "" : command ? "bad_value" : error_name(command.error().failure.value().error);
        INFO((requests ? "" : requests.error().message));
        CHECK(error == vector["error"].text().value_or(""));
        if (!requests) return;
        const auto frames = vector["frames"].texts();
        REQUIRE(requests->size() == frames.size());
        for (size_t i = 0; i < frames.size(); ++i) {
            // Only a frame that its manual prints has a CRC.
            const auto body = request_body((*requests)[i]);
            CHECK(format_hex(hex_bytes(frames[i]).size() > body.size() ? with_crc(body) : body) == frames[i]);
        }
    };
    for_each_vector("writes", "point payload frames error", check);
}

}  // namespace meterbridge::vectors_test
