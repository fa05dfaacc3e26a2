/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/dasd/duplex.h"

static Store *side_in_use(const Duplex *duplex, unsigned side)
{
    return duplex->lost & 1U << side ? NULL : duplex->sides[side];
}

char *duplex_path(const Duplex *duplex, unsigned side)
{
    return side_in_use(duplex, side) ? duplex->sides[side]->name : NULL;
}

const char *duplex_name(const Duplex *duplex)
{
    return duplex_path(duplex, side_in_use(duplex, 0) ? 0 : 1);
}

void duplex_lose(Duplex *duplex, unsigned side, const char *cause)
{
    duplex->lost |= 1U << side;
    operator_tell(&duplex->alerts, "cache side %c is lost, and writes go through to the drives: %s",
                  'a' + side, cause);
}

/* Frees the failures, of the sides that were tried. */
static bool judge(Duplex *duplex, GError *failures[REDO_SIDES], GError **error)
{
    bool any_worked = false;

    for (unsigned side = 0; side < REDO_SIDES; side++)
        any_worked |= side_in_use(duplex, side) && !failures[side];
    for (unsigned side = 0; side < REDO_SIDES; side++) {
        if (failures[side] && any_worked)
            duplex_lose(duplex, side, failures[side]->message);
        else if (failures[side] && error && !*error)
            *error = g_error_copy(failures[side]);
        g_clear_error(&failures[side]);
    }
    return any_worked;
}

static char *side_path(const RedoPlace *place, unsigned side, const char *image_path, uint64_t id)
{
    g_autofree char *stem = g_path_get_basename(image_path);

    if (!place->folders[side])
        return g_strdup_printf("%s.%08x.redo", image_path, (uint32_t)id);
    return g_strdup_printf("%s/%s.%08x.%c.redo", place->folders[side], stem, (uint32_t)id,
                           'a' + side);
}

bool duplex_create(Duplex *duplex, const RedoPlace *place, const char *image_path, uint64_t id,
                   GError **error)
{
    GError *failures[REDO_SIDES] = { 0 };

    *duplex = (Duplex){ .lost = place->lost,
                        .duplexed = place->folders[0] != NULL,
                        .alerts = place->alerts };
    for (unsigned side = 0; side < (duplex->duplexed ? REDO_SIDES : 1); side++) {
        g_autofree char *path = side_path(place, side, image_path, id);

        if (!(place->lost & 1U << side) &&
            (duplex->sides[side] = store_create_file(path, 0, &failures[side])))
            store_sync_directory(path, &failures[side]);
    }
    return judge(duplex, failures, error);
}

void duplex_close(Duplex *duplex, bool remove)
{
    for (unsigned side = 0; side < REDO_SIDES; side++) {
        if (duplex->sides[side] && remove)
            store_remove_file(duplex->sides[side]->name);
        g_clear_pointer(&duplex->sides[side], store_close);
    }
}

bool duplex_write(Duplex *duplex, uint64_t offset, const void *bytes, size_t size, GError **error)
{
    GError *failures[REDO_SIDES] = { 0 };

    for (unsigned side = 0; side < REDO_SIDES; side++) {
        Store *store = side_in_use(duplex, side);

        if (store && store->ops->write(store, offset, bytes, size, &failures[side]) &&
            duplex->duplexed)
            store_file_start_sync(store);
    }
    for (unsigned side = 0; side < REDO_SIDES; side++)
        if (side_in_use(duplex, side) && !failures[side])
            duplex->sides[side]->ops->sync(duplex->sides[side], &failures[side]);
    return judge(duplex, failures, error);
}
