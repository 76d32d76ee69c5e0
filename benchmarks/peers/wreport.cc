// wreport-driver BUFR|CREX FILE SECONDS
// Prints the number of values in FILE, and the processor seconds that one pass over it takes.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <exception>
#include <string>
#include <vector>
#include <wreport/bulletin.h>

using namespace wreport;

// wreport keeps a bitmap as one string, and a quality value as an attribute of the value that it is about.
static size_t count(const Bulletin& bulletin)
{
    size_t values = 0;
    for (const Subset& subset : bulletin.subsets)
        for (const Var& var : subset) {
            bool is_bitmap = WR_VAR_F(var.code()) == 2 && WR_VAR_X(var.code()) >= 22;
            values += is_bitmap ? var.info()->len : 1;
            for (const Var* attribute = var.next_attr(); attribute; attribute = attribute->next_attr())
                ++values;
        }
    return values;
}

static size_t count_bufr(const std::string& message)
{
    auto options = BufrCodecOptions::create();
    options->decode_adds_undef_attrs = true;
    return count(*BufrBulletin::decode(message, *options));
}

static size_t count_crex(const std::string& message) { return count(*CrexBulletin::decode(message)); }

template <typename Form> static void run(FILE* file, double least, size_t (*values_in)(const std::string&))
{
    std::vector<std::string> messages;
    size_t values = 0;
    for (std::string message; Form::read(file, message); message.clear()) {
        values += values_in(message);
        messages.push_back(message);
    }
    double spent = 0;
    long passes = 0;
    for (clock_t start = clock(); spent < least; spent = double(clock() - start) / CLOCKS_PER_SEC)
        for (long left = passes / 4 + 1; left > 0; --left, ++passes)
            for (const std::string& message : messages)
                Form::decode(message);
    printf("%zu %.9f\n", values, passes ? spent / passes : 0);
}

int main(int argc, char** argv)
{
    FILE* file = argc == 4 ? fopen(argv[2], "rb") : nullptr;
    if (!file) {
        fputs("usage: wreport-driver BUFR|CREX FILE SECONDS\n", stderr);
        return 2;
    }
    try {
        if (strcmp(argv[1], "CREX") == 0)
            run<CrexBulletin>(file, atof(argv[3]), count_crex);
        else
            run<BufrBulletin>(file, atof(argv[3]), count_bufr);
    } catch (const std::exception& error) {
        fprintf(stderr, "%s\n", error.what());
        return 1;
    }
}
